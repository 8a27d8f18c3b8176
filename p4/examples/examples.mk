.PHONY: p4-router
p4: p4-router

p4-router:
	cd p4/examples/router && $(P4C) router.p4 --Werror -o router.json --p4runtime-files router.p4info.txtpb
	cd p4/examples/router && sha256sum $$(LC_ALL=C ls ../../include/*.p4 ../../v1model/*.p4 *.p4) > sources.sha256

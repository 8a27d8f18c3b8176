.PHONY: compat record-release

compat:
	PI2_ALL=1 $(GO) test ./tests/compat

# Run it on the commit that is released, and commit the new folder of tests/compat/testdata.
record-release:
	$(GO) test ./tests/compat -count 1 -run '^TestRecord$$' -record '$(or $(VERSION),$(error give VERSION=NAME))'

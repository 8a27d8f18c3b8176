# Runs the scenarios that docs/validation.md quotes, and rewrites its figures.
.PHONY: validation
validation:
	$(GO) run ./sim/internal/validation docs/validation.md

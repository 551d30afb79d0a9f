GOLANGCI_LINT_VERSION := v2.15.0
TOOLS := $(shell go env GOPATH)/pkg/tsnforge-tools
GOLANGCI_LINT := $(TOOLS)/$(GOLANGCI_LINT_VERSION)/golangci-lint

.PHONY: build dist test tools lint

build:
	CGO_ENABLED=0 go build -o tsnforge ./cmd/tsnforge

dist:
	@sh .ci/dist

test: lint
	CGO_ENABLED=1 go test -race ./...

lint: tools
	@unformatted=$$("$$(go env GOROOT)/bin/gofmt" -l .) && [ -z "$$unformatted" ] || { echo "gofmt would change: $$unformatted"; exit 1; }
	CGO_ENABLED=0 go build ./...
	CGO_ENABLED=0 GOOS=windows go build ./...
	go vet ./...
	"$(GOLANGCI_LINT)" run

tools:
	@sh .ci/install-packages
	@[ -x "$(GOLANGCI_LINT)" ] || GOBIN="$(dir $(GOLANGCI_LINT))" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)

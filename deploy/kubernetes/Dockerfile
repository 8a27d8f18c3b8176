# From the repository's root:
#   CGO_ENABLED=0 GOOS=linux go build -o bin/pi2 ./cmd/pi2
#   docker build -f deploy/kubernetes/Dockerfile -t pi2 bin
FROM scratch
COPY pi2 /pi2
USER 65532:65532
ENTRYPOINT ["/pi2"]

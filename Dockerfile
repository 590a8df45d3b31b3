FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH VERSION
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -trimpath \
	-ldflags "-s -w -X github.com/fuseline/fuseline/runtime/cli.release=$VERSION" -o /out/fuseline ./cmd/fuseline
RUN mkdir /out/tmp /out/data

# The binary holds the time zones. It needs only certificates and two folders to write in.
FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build --chown=65532:65532 /out/ /
COPY LICENSE /
USER 65532:65532
WORKDIR /data
ENTRYPOINT ["/fuseline"]
CMD ["--help"]

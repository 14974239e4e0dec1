# The whole splitbst command, for x64. From the repository's root:
#   docker build -f deploy/train.Dockerfile -t splitbst:0.1.0 .
#   docker run --user "$(id -u)" -v "$PWD:/work" splitbst:0.1.0 train job.yaml --out model
FROM mcr.microsoft.com/dotnet/sdk:10.0 AS build
WORKDIR /source
COPY . .
RUN dotnet publish training/SplitBst.Cli -c Release -o published

FROM mcr.microsoft.com/dotnet/aspnet:10.0
COPY --from=build /source/published /app
WORKDIR /work
USER 1654
ENTRYPOINT ["/app/splitbst"]

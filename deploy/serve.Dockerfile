# One party's service, without libtorch. From the repository's root:
#   docker build -f deploy/serve.Dockerfile -t splitbst-serve:0.1.0 .
FROM mcr.microsoft.com/dotnet/sdk:10.0 AS build
WORKDIR /source
COPY . .
RUN dotnet publish serving/SplitBst.Server -c Release -o published

FROM mcr.microsoft.com/dotnet/aspnet:10.0
COPY --from=build /source/published /app
WORKDIR /work
USER 1654
EXPOSE 8443
ENTRYPOINT ["/app/splitbst-serve"]

using System.Net.Sockets;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using SplitBst.Core;
using SplitBst.Core.Bundles;
using SplitBst.Core.Jobs;
using SplitBst.Core.Network;
using SplitBst.Training.Parties;

namespace SplitBst.Training.Transport;

/// <summary>A partner's process: it listens for the label party, takes part in one run, and writes its own bundle.</summary>
internal static class PartnerHost
{
    public static async Task RunAsync(Job job, Uri address, string outputFolder, TrainingOptions options, CancellationToken stop)
    {
        PartySpec party = job.Parties.Single(party => party.Name == job.LocalParty);
        Action<string> log = options.Log ?? (_ => { });
        RequireSafe(party, address, options.Trust);
        job = job.With(Torch.TorchRuntime.Settle(options.Device, log));
        using var output = new ModelFolder(outputFolder, [party.Name]);
        using var partner = new LocalPartner(job, party, output, log);
        using var session = new PartnerSession(job, party, partner, log);
        using var service = new PartnerService(session, job.Timeouts, log, stop);
        await using WebApplication app = Build(service, address, options.Trust, job.Timeouts, log);
        try
        {
            await app.StartAsync(stop);
        }
        catch (Exception error) when (error is IOException or SocketException)
        {
            throw WebAddress.CannotListen(WebAddress.Show(address), "--listen", error);
        }

        log($"{party.Name} is listening on {app.Urls.First()} for the label party");
        try
        {
            await service.WaitForEndAsync();
            log($"wrote {Path.Combine(outputFolder, party.Name)}");
        }
        finally
        {
            await app.StopAsync(CancellationToken.None);
            log(service.Traffic.Describe("the label party"));
        }
    }

    private static void RequireSafe(PartySpec party, Uri address, PartyTrust trust)
    {
        if (party.Label is not null)
        {
            throw new InputException($"{party.Name} is the label party. Run 'splitbst train --as {party.Name} --peer ...' for it.");
        }

        if (
            address.Scheme == Uri.UriSchemeHttps
                ? trust.Own is null || !trust.HasPeers
                : !address.IsLoopback || trust.Own is not null || trust.HasPeers
        )
        {
            throw new InputException(
                $"--listen {WebAddress.Show(address)}: plain HTTP without certificates is allowed on loopback only. Elsewhere, use an https URL "
                    + "together with --cert (yours) and --trust NAME=FILE (the label party's); 'splitbst certs' makes them."
            );
        }
    }

    private static WebApplication Build(PartnerService service, Uri address, PartyTrust trust, Timeouts timeouts, Action<string> log)
    {
        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
        builder.WebHost.UseKestrel(kestrel =>
        {
            kestrel.Limits.Http2.InitialConnectionWindowSize = kestrel.Limits.Http2.InitialStreamWindowSize = Protocol.FlowWindow;
            kestrel.Limits.Http2.KeepAlivePingDelay = kestrel.Limits.Http2.KeepAlivePingTimeout = Protocol.PingInterval(timeouts.Timeout);
            kestrel.Listen(WebAddress.ToEndPoint(address), listener =>
            {
                listener.Protocols = HttpProtocols.Http2;
                if (trust.Own is not null)
                {
                    listener.UseHttps(MutualTls(trust, log));
                }
            });
        });
        builder.Services.AddRoutingCore().AddSingleton(service);
        builder.Services.Configure<HostOptions>(host => host.ShutdownTimeout = TimeSpan.FromSeconds(2));
        builder.Services.AddGrpc(grpc => grpc.MaxReceiveMessageSize = Protocol.LargestMessage);
        WebApplication app = builder.Build();
        app.MapGrpcService<PartnerService>();
        return app;
    }

    private static HttpsConnectionAdapterOptions MutualTls(PartyTrust trust, Action<string> log) =>
        new()
        {
            ServerCertificate = trust.Own,
            ClientCertificateMode = ClientCertificateMode.RequireCertificate,
            OnAuthenticate = (_, tls) => tls.CertificateChainPolicy = PartyTrust.OfflineChain(),
            ClientCertificateValidation = (certificate, _, _) =>
            {
                bool isPinned = trust.IsAnyPeer(certificate);
                if (!isPinned)
                {
                    log("warning: refused a connection whose certificate is not the one in --trust");
                }

                return isPinned;
            },
        };
}

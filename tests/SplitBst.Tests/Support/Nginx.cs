namespace SplitBst.Tests.Support;

internal static class Nginx
{
    /// <param name="folder">Receives its files.</param>
    /// <param name="http">The content of its <c>http</c> block.</param>
    public static ChildProcess Start(Scratch folder, string http)
    {
        string settings = folder.Write(
            "nginx.conf",
            $$"""
            daemon off; master_process off; pid nginx.pid; error_log stderr notice; events { }
            http {
              access_log off;
              client_body_temp_path body; proxy_temp_path proxy; fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
              {{http}}
            }
            """
        );
        return new ChildProcess(Needs.Program("nginx"), folder.Root, ["-p", folder.Root, "-e", "stderr", "-c", settings]);
    }
}

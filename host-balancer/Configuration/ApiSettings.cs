using System.Net;
using Balancer.UserText.Toml;

namespace Balancer.Host.Configuration;

/// <summary>What the service offers on TCP, beside its Unix socket. A file that is null is made in the state.</summary>
internal sealed record ApiSettings
{
    public static readonly string[] Keys =
        ["socket", "listen", "certificate", "key", "token_file", "read_token_file", "dashboard"];

    public IPEndPoint? Listen { get; init; }

    public string? Certificate { get; init; }

    public string? Key { get; init; }

    public string? TokenFile { get; init; }

    public string? ReadTokenFile { get; init; }

    public IPEndPoint? Dashboard { get; init; }

    public static ApiSettings Read(ConfigSection api, string baseDirectory)
    {
        var settings = new ApiSettings
        {
            Listen = api.Read("listen", Addresses.Tcp, null),
            Certificate = ReadPath("certificate"),
            Key = ReadPath("key"),
            TokenFile = ReadPath("token_file"),
            ReadTokenFile = ReadPath("read_token_file"),
            Dashboard = api.Read("dashboard", LoopbackAddress, null),
        };
        if (api.Has("certificate") != api.Has("key"))
        {
            api.Reject(api.Has("key") ? "key" : "certificate", "Give both certificate and key, or neither.");
        }

        if (settings.Dashboard is { } dashboard && dashboard.Equals(settings.Listen))
        {
            api.Reject("dashboard", $"dashboard: \"{dashboard}\" is already used on line {api.LineOf("listen")}.");
        }

        return settings;

        string? ReadPath(string key) => api.Read(key, text => ConfigValues.FullPath(text, baseDirectory), null);
    }

    private static IPEndPoint LoopbackAddress(string text)
    {
        var address = Addresses.Tcp(text);
        return IPAddress.IsLoopback(address.Address)
            ? address
            : throw new FormatException(
                "The page asks for no credentials, so it must be on loopback, such as \"127.0.0.1:7701\". "
                + "Other machines can read /metrics through listen.");
    }
}

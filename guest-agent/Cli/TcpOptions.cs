using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;
using System.Net;
using Balancer.Agent.Link;
using Balancer.Protocol.Tcp;

namespace Balancer.Agent.Cli;

/// <summary>The options that send the agent to its host over TCP.</summary>
internal sealed class TcpOptions
{
    private readonly Option<DnsEndPoint?> _address = new("--connect")
    {
        Description = "Report over TCP to this address, instead of over virtio-serial or vsock",
        HelpName = "HOST:PORT",
        CustomParser = ParseAddress,
    };

    private readonly Option<Credential?> _credential = new("--credential-file")
    {
        Description = "The file with this VM's secret for --connect",
        HelpName = "FILE",
        CustomParser = LoadCredential,
    };

    public void AddTo(Command root)
    {
        root.Add(_address);
        root.Add(_credential);
        root.Validators.Add(line =>
        {
            if (line.GetResult(_address) is null != line.GetResult(_credential) is null)
            {
                line.AddError($"{_address.Name} and {_credential.Name} go together.");
            }
        });
    }

    /// <summary>Null if the agent is to find its own channel.</summary>
    public TcpHost? Host(ParseResult line, TimeProvider time) =>
        line.GetValue(_address) is { } address ? new TcpHost(address, line.GetValue(_credential)!, time) : null;

    private static DnsEndPoint? ParseAddress(ArgumentResult result)
    {
        var text = result.Tokens[0].Value;
        var colon = text.LastIndexOf(':');
        var host = text[..Math.Max(colon, 0)];
        var isBareIPv6 = host.Contains(':') && !host.StartsWith('[');
        if (Uri.CheckHostName(host) != UriHostNameType.Unknown
            && !isBareIPv6
            && ushort.TryParse(text.AsSpan(colon + 1), CultureInfo.InvariantCulture, out var port)
            && port > 0)
        {
            return new DnsEndPoint(host.Trim('[', ']'), port);
        }

        result.AddError("--connect takes a host and a port, such as 192.168.122.1:7702 or [fd00::1]:7702.");
        return null;
    }

    private static Credential? LoadCredential(ArgumentResult result)
    {
        try
        {
            return Credential.Load(result.Tokens[0].Value);
        }
        catch (FormatException error)
        {
            result.AddError(error.Message);
            return null;
        }
    }
}

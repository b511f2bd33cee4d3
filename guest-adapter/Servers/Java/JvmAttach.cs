using System.Net.Sockets;
using System.Runtime.InteropServices;
using System.Text;
using Polly;
using Polly.Retry;

namespace Balancer.Adapter.Servers.Java;

/// <summary>
/// HotSpot's attach protocol, which jcmd speaks. That program is missing where only a JRE is installed, and would
/// start a second JVM for each question.
/// </summary>
internal sealed partial class JvmAttach(JvmProcess process)
{
    private const int Quit = 3;

    private static readonly ResiliencePipeline<bool> UntilListening = new ResiliencePipelineBuilder<bool>()
        .AddRetry(new RetryStrategyOptions<bool>
        {
            ShouldHandle = attempt => ValueTask.FromResult(attempt.Outcome is { Exception: null, Result: false }),
            Delay = TimeSpan.FromMilliseconds(100),
            MaxRetryAttempts = 100,
        })
        .Build();

    private bool _wasIgnored;

    private string SocketPath => $"{process.TemporaryFolder}/.java_pid{process.OwnId}";

    /// <summary>Runs an operation, such as jcmd, printflag or setflag, and gives what it prints.</summary>
    public async Task<string> RunAsync(string operation, string first, string second, CancellationToken cancellation)
    {
        await StartListenerAsync(cancellation);
        using var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        await socket.ConnectAsync(new UnixDomainSocketEndPoint(SocketPath), cancellation);

        // The version, the operation and three arguments. The reply starts with a status on a line of its own.
        await socket.SendAsync(Encoding.UTF8.GetBytes($"1\0{operation}\0{first}\0{second}\0\0"), cancellation);
        using var reader = new StreamReader(new NetworkStream(socket));
        var reply = (await reader.ReadToEndAsync(cancellation)).Split('\n', 2, StringSplitOptions.TrimEntries);
        return reply is ["0", var output]
            ? output
            : throw new ServerException($"The JVM {process.Id} refuses {operation} {first}. {reply[^1]}".TrimEnd());
    }

    [LibraryImport("libc", EntryPoint = "kill")]
    private static partial int Signal(int process, int signal);

    private async Task StartListenerAsync(CancellationToken cancellation)
    {
        if (File.Exists(SocketPath))
        {
            return;
        }

        // A JVM that ignores the request prints all its threads each time, so it is asked once.
        if (!_wasIgnored && process.CatchesQuit)
        {
            var request = $"{process.TemporaryFolder}/.attach_pid{process.OwnId}";
            File.Delete(request);
            await using var file = new FileStream(
                request, FileMode.CreateNew, FileAccess.Write, FileShare.None, 0, FileOptions.DeleteOnClose);
            _ = Signal(process.Id, Quit);
            _wasIgnored =
                !await UntilListening.ExecuteAsync(_ => ValueTask.FromResult(File.Exists(SocketPath)), cancellation);
        }

        if (!File.Exists(SocketPath))
        {
            throw new ServerException(
                $"The JVM {process.Id} does not let the adapter attach. It may have -XX:+DisableAttachMechanism.");
        }
    }
}

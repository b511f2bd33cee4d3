using Microsoft.Diagnostics.Tracing.Parsers;
using Microsoft.Diagnostics.Tracing.Session;

namespace Balancer.Agent.Windows;

/// <summary>An ETW session of the kernel's hard faults.</summary>
/// <remarks>
/// It counts no processor events. TraceEvent allows those only in the machine's one NT Kernel Logger session, and to
/// take that would stop any profiler that has it.
/// </remarks>
internal sealed class EtwTrace(TraceEventSession session) : IDisposable
{
    public const KernelTraceEventParser.Keywords Keywords = KernelTraceEventParser.Keywords.MemoryHardFaults;

    private const int BufferMiB = 4;

    public static EtwTrace Start(Action<HardFault> onFault)
    {
        EtwTrace? trace = null;
        try
        {
            // A session that a killed agent left behind under this name is replaced.
            trace = new EtwTrace(new TraceEventSession("vmbal-agent") { BufferSizeMB = BufferMiB });
            trace.Follow(onFault);
            return trace;
        }
        catch (Exception error)
        {
            // The library throws many kinds for a missing privilege or interface, and the agent can do without it.
            trace?.Dispose();
            throw new IOException(error.Message, error);
        }
    }

    public void Dispose() => session.Dispose();

    private void Follow(Action<HardFault> onFault)
    {
        session.EnableKernelProvider(Keywords);

        // Without its tables of names and threads, which would grow without limit.
        var kernel = new KernelTraceEventParser(session.Source, KernelTraceEventParser.ParserTrackingOptions.None);
        kernel.MemoryHardFault += fault => onFault(new HardFault(fault.FileKey, fault.ReadOffset, fault.ByteCount));
        new Thread(() => session.Source.Process()) { IsBackground = true, Name = "ETW" }.Start();
    }
}

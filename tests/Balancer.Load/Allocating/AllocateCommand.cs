using System.CommandLine;
using Balancer.Load.Patterns;

namespace Balancer.Load.Allocating;

/// <summary>vmbal-load allocate: a job that asks for its memory without warning, writes to it all and ends.</summary>
internal sealed class AllocateCommand : Command
{
    private const long BytesPerMiB = 1L << 20;

    private readonly Argument<Manner> _manner = new("manner") { Description = "How the memory is asked for" };
    private readonly Argument<uint> _size = new("mib") { Description = "MiB that it holds at its peak" };

    public AllocateCommand()
        : base("allocate", "Prints ready, waits for a line of input, then allocates. Fails if refused or killed.")
    {
        Arguments.Add(_manner);
        Arguments.Add(_size);
        SetAction(Run);
    }

    private enum Manner
    {
        Once,
        Processes,
        Fork,
    }

    private int Run(ParseResult result)
    {
        var bytes = result.GetValue(_size) * BytesPerMiB;
        Console.WriteLine(WorkSample.ReadyLine);
        if (Console.ReadLine() is null)
        {
            return 1;
        }

        var succeeded = result.GetValue(_manner) switch
        {
            Manner.Once => Allocation.InProcesses(bytes, count: 1),
            Manner.Processes => Allocation.InProcesses(bytes, count: 6),
            _ => Allocation.ByFork(bytes),
        };
        return succeeded ? 0 : 1;
    }
}

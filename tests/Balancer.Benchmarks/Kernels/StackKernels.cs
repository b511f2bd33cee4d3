using Balancer.Benchmarks.Curves;
using Balancer.Curves.Sampling;
using Balancer.Curves.Stacks;
using Balancer.Host.Cli.Tools;
using BenchmarkDotNet.Attributes;

namespace Balancer.Benchmarks.Kernels;

/// <summary>Uniformly random references to stacks that have seen every key already.</summary>
[MemoryDiagnoser(displayGenColumns: false)]
public class StackKernels
{
    private const int BatchLength = 1024;
    private const int TraceLength = 1 << 22;
    private const int Samples = 8192;

    private readonly ListStack _list = new();
    private readonly PlainTreeStack _textbook = new();
    private readonly TreeStack _tree = new();
    private readonly ExactProfiler _exact = new();
    private readonly SampledProfiler _sampled = new(SampledStack.OfSize(Samples), seed: 0);
    private ulong[] _trace = [];
    private int _position;

    [Params(1024, 65_536)]
    public int Keys { get; set; }

    [GlobalSetup]
    public void Fill()
    {
        HugePages.UseForLargeArrays();
        _trace = [.. Trace.Uniform(TraceLength, Keys)];
        for (var key = 0UL; key < (ulong)Keys; key++)
        {
            _list.Touch(key);
            _textbook.Touch(key);
            _tree.Touch(key);
            _exact.Add([key]);
            _sampled.Add([key]);
        }
    }

    [Benchmark(OperationsPerInvoke = BatchLength)]
    public long List() => TouchBatch(_list);

    [Benchmark(OperationsPerInvoke = BatchLength)]
    public long TextbookTree()
    {
        var depths = 0L;
        foreach (var key in NextBatch())
        {
            depths += _textbook.Touch(key);
        }

        return depths;
    }

    [Benchmark(OperationsPerInvoke = BatchLength)]
    public long Tree() => TouchBatch(_tree);

    [Benchmark(OperationsPerInvoke = BatchLength)]
    public void ExactBatch() => _exact.Add(NextBatch());

    [Benchmark(OperationsPerInvoke = BatchLength)]
    public void SampledBatch() => _sampled.Add(NextBatch());

    private long TouchBatch(ILruStack stack)
    {
        var depths = 0L;
        foreach (var key in NextBatch())
        {
            depths += stack.Touch(key);
        }

        return depths;
    }

    private ReadOnlySpan<ulong> NextBatch()
    {
        _position = (_position + BatchLength) % TraceLength;
        return _trace.AsSpan(_position, BatchLength);
    }
}

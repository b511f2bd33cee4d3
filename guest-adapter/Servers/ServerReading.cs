using Balancer.Core.Sizes;

namespace Balancer.Adapter.Servers;

/// <summary>A server at one moment.</summary>
/// <param name="Run">One word, which changes when the server restarts.</param>
/// <param name="Settings">All that an adapter may change.</param>
/// <param name="Used">What counts against its limit.</param>
internal sealed record ServerReading(string Run, IReadOnlyDictionary<string, long> Settings, ByteSize Used)
{
    /// <summary>The setting that is its limit in bytes, where 0 is none. Null if there is no such setting.</summary>
    public string? LimitName { get; init; }

    /// <summary>The smallest limit that it takes.</summary>
    public ByteSize Least { get; init; }

    /// <summary>The largest, if there is one.</summary>
    public ByteSize? Most { get; init; }

    /// <summary>It takes a multiple of this as given, and would round anything else.</summary>
    public ByteSize Grain { get; init; } = SizeArithmetic.Grain;

    /// <summary>The time that it has lost for want of memory. Only differences have a meaning.</summary>
    public TimeSpan Lost { get; init; }

    /// <summary>Whether it is still carrying out a change, so that its settings may be the old or the new.</summary>
    public bool IsResizing { get; init; }

    /// <summary>Why it must be left alone, and what would change that.</summary>
    public string? Refusal { get; init; }
}

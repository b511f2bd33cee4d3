namespace Balancer.Traces.Formats;

internal interface ITraceReader
{
    /// <summary>Writes the next keys and returns how many, which is 0 only at the end.</summary>
    /// <exception cref="InvalidDataException">The trace is not in the reader's format.</exception>
    int Read(Span<ulong> keys);
}

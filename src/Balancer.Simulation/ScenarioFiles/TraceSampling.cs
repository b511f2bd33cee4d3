using Balancer.Core.Sizes;
using Balancer.Simulation.Guests;
using Balancer.Simulation.Scenarios;
using Balancer.Traces.Formats;
using Balancer.Traces.Input;

namespace Balancer.Simulation.ScenarioFiles;

internal static class TraceSampling
{
    private const int BatchLength = 1 << 16;
    private const int MostSampledReferences = 20_000_000;

    /// <summary>Reads a trace whose keys are pages, at the scale at which a guest of this size is simulated.</summary>
    /// <exception cref="FormatException">It cannot be read, or does not suit that guest.</exception>
    public static SampledTrace Read(string path, TraceFormat format, ByteSize memory)
    {
        if (!File.Exists(path))
        {
            throw new FormatException($"{path} {(Directory.Exists(path) ? "is a directory" : "does not exist")}.");
        }

        try
        {
            using var source = new PeekableStream(File.OpenRead(path));
            using var content = DecompressedStream.Open(source);
            return Sample(format.Open(content), memory);
        }
        catch (Exception error) when (error is InvalidDataException or IOException or UnauthorizedAccessException)
        {
            throw new FormatException($"{path}: {error.Message.TrimEnd('.')}.");
        }
    }

    private static SampledTrace Sample(ITraceReader reader, ByteSize memory)
    {
        var stride = new PageScale(memory).Stride;
        var trace = new SampledTrace(stride);
        var keys = new ulong[BatchLength];
        while (reader.Read(keys) is > 0 and var count)
        {
            trace.Add(keys.AsSpan(0, count));
            if (trace.Extent > memory * WorkloadReader.Reach)
            {
                throw new InvalidDataException($"its pages are more than {WorkloadReader.Reach} times the VM's memory");
            }

            if (trace.References.Count > MostSampledReferences)
            {
                throw new InvalidDataException($"it has more than {MostSampledReferences:N0} sampled references");
            }
        }

        return trace.Pages > 0
            ? trace
            : throw new InvalidDataException($"it has too few pages, since only one in {stride} is simulated");
    }
}

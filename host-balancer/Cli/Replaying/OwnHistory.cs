using Balancer.Core.Sizes;
using Balancer.Host.Cli.Client;
using Balancer.Simulation.Replays;
using Balancer.UserText;
using Balancer.V1;
using Google.Protobuf.WellKnownTypes;

namespace Balancer.Host.Cli.Replaying;

/// <summary>Fetches recordings from the record of a running service.</summary>
internal static class OwnHistory
{
    /// <summary>The most that the service gives.</summary>
    private const uint Steps = 2000;

    public static async Task<List<RecordedNeeds>> ReadAsync(Conversation talk, Timestamp? since, Timestamp? until)
    {
        var report = await talk.Client.GetReportAsync(new() { Since = since, Until = until }, talk.Unary);
        List<RecordedNeeds> recordings = [];
        foreach (var name in report.Vms.Select(vm => vm.Name).Distinct())
        {
            var request = new ReadRecordRequest
            {
                Vm = name,
                Since = report.Since,
                Until = report.Until,
                MaxSteps = Steps,
            };
            var steps = (await talk.Client.ReadRecordAsync(request, talk.Unary)).Steps;
            if (steps.Count == 0)
            {
                continue;
            }

            if (!steps.Any(step => step.HasPeakNeedBytes))
            {
                talk.Note($"vmbal: no agent measured {name}, so it is taken to need all that it had.");
            }

            recordings.Add(new RecordedNeeds(name, Size(steps.Max(step => step.FullBytes)), [.. Readings(steps)]));
        }

        return recordings.Count > 0
            ? recordings
            : throw new CommandException("The service has recorded no VM in that time.");
    }

    /// <summary>A VM that did not run needed nothing, and one whose need is unknown needed what it had.</summary>
    private static IEnumerable<NeedReading> Readings(IEnumerable<VmStep> steps)
    {
        DateTimeOffset? end = null;
        foreach (var step in steps)
        {
            var start = step.Time.ToDateTimeOffset();
            if (end < start)
            {
                yield return new NeedReading(end.Value, ByteSize.Zero);
            }

            yield return new NeedReading(start, Size(step.HasPeakNeedBytes ? step.PeakNeedBytes : step.SizeBytes));
            end = start + step.Length.ToTimeSpan();
        }
    }

    private static ByteSize Size(ulong bytes) => new((long)bytes);
}

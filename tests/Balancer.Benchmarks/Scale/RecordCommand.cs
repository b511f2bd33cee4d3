using System.CommandLine;
using System.Diagnostics;
using Balancer.Benchmarks.Guests;
using Balancer.Core.Sizes;
using Balancer.Host.Api.Admitting;
using Balancer.Host.Api.Dashboard;
using Balancer.Host.Api.Replies;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.Inputs.Agents;
using Balancer.Host.Loop;
using Balancer.Host.Recording;
using Balancer.Host.Vms;
using Balancer.Hypervisors;
using Balancer.Lab.Processes;
using Balancer.Planning.Control;

namespace Balancer.Benchmarks.Scale;

/// <summary>./dev bench record: the size of a full record, and the time that its queries take.</summary>
internal sealed class RecordCommand : Command
{
    private static readonly DateTimeOffset End = new(2026, 6, 1, 0, 0, 0, TimeSpan.Zero);

    /// <summary>One day more than is kept, so that old frames have been dropped.</summary>
    private static readonly TimeSpan Filled = TimeSpan.FromDays(91);

    public RecordCommand()
        : base("record", "The record of 90 days, for 12, 100 and 1,000 made-up VMs")
    {
        var quick = new Option<bool>("--quick") { Description = "Up to 100 VMs" };
        Add(quick);
        SetAction(parsed => MarkdownTable.Write(
            Console.Out,
            ["VMs", "MiB", "Adding a second, ms", "Report", "Page", "One VM", "Shortages", "Admission"],
            (parsed.GetValue(quick) ? (int[])[12, 100] : [12, 100, 1000]).Select(Measure)));
    }

    private static string[] Measure(int count)
    {
        using var directory = new ScratchDirectory();
        var adding = Fill(directory.Root, count);
        var size = new ByteSize(new DirectoryInfo(directory.Root).GetFiles().Sum(file => file.Length));

        using var record = Record.Open(directory.Root, End);
        return
        [
            $"{count}", $"{size.MiB:0}", $"{adding.TotalMilliseconds:0.##}",
            Slowest(period => ReportReply.From(record, period, steps: 200)),
            Slowest(period => ChartData.Of(record, period)),
            Slowest(period => record.Series(period, 300, only: count)),
            Slowest(period => record.Shortages(period, only: count, most: 1000)),
            Admission(record, count),
        ];
    }

    /// <summary>The replay that vmbal admit makes unless it is given a period.</summary>
    private static string Admission(Record record, int count)
    {
        var vms = Enumerable.Range(1, count).Select(number =>
        {
            var (name, full) = ($"vm-{number}", FullOf(number));
            var polled = new PollerState { Reading = new VmReading(full, full, full) };
            var config = new VmConfig(name) { Settings = new() { Swap = full } };
            var facts = new VmFacts(config, polled, AgentState.None) { FullSize = full };
            return new VmSnapshot(facts, new VmDecision(name, Planning.Guard.VmState.Steady), TimeSpan.Zero);
        }).ToList();
        var pool = new PoolSnapshot(new(vms.Total(vm => vm.Facts.FullSize!.Value) * 0.85), vms, [], 0);
        var request = new V1.AdmitRequest { SizeBytes = (ulong)ByteSize.FromGiB(8).Bytes, Past = new() };

        var start = Environment.CpuUsage.TotalTime;
        var past = PastAdmissionReply.From(record, new(End.AddDays(-7), End), pool, request, CancellationToken.None);
        var hours = (past.Until - past.Since).ToTimeSpan().TotalHours;
        return $"{(Environment.CpuUsage.TotalTime - start).TotalSeconds:0} s of CPU, for {hours:0} h";
    }

    private static ByteSize FullOf(int number) => ByteSize.FromGiB(4 << (number % 4));

    /// <summary>In CPU time. The periods include the longest for which each resolution is read.</summary>
    private static string Slowest(Func<Period, object> query)
    {
        var times = ((double[])[1, 4, 48, 124, 168, 2160]).Select(hours =>
        {
            var start = Environment.CpuUsage.TotalTime;
            query(new Period(End.AddHours(-hours), End));
            return Environment.CpuUsage.TotalTime - start;
        });
        return $"{times.Max().TotalSeconds:0.00} s";
    }

    /// <returns>The mean time that it took to add one moment.</returns>
    private static TimeSpan Fill(string directory, int count)
    {
        var (random, adding, moments) = (new Random(1), new Stopwatch(), 0);
        using var record = Record.Open(directory, End - Filled);
        for (var now = End - Filled; now < End; moments++)
        {
            var step = End - now > Resolution.Fine.KeptFor ? Resolution.Coarse.Step : Resolution.Fine.Step;
            var vms = Enumerable.Range(1, count).ToDictionary(
                number => record.Enter($"vm-{number}", $"id-{number}", $"group-{number / 4}", now),
                number => Sample(number, step.TotalSeconds, random));
            adding.Start();
            record.Add(new Frame(now, step) { Seconds = step.TotalSeconds, Vms = vms });
            adding.Stop();

            now += step;
            if (now is { Minute: 0 or 30, Second: 0 })
            {
                // About ten a day for each VM.
                foreach (var key in vms.Keys.Where(_ => random.Next(5) == 0))
                {
                    record.Add(key, new Shortage(now.AddSeconds(-30), now) { Borrowers = ["vm-1"], WorstStall = 0.5 });
                }

                record.Save();
            }
        }

        return record.Problem is null ? adding.Elapsed / moments : throw new IOException(record.Problem);
    }

    /// <summary>Its size, need and stall are new at every step, which packs worse than any real VM's.</summary>
    private static VmSample Sample(int number, double seconds, Random random)
    {
        var full = FullOf(number);
        var (size, need) = (full * random.NextDouble(), full * random.NextDouble());
        var stall = random.NextDouble() * 0.1;
        return new VmSample
        {
            Seconds = seconds,
            Full = full,
            FairShare = full * 0.7,
            Size = size,
            Target = size,
            NeedSeconds = seconds,
            Need = need,
            PeakNeed = need * 1.2,
            MeasuredSeconds = seconds,
            ComparedSeconds = seconds,
            Stalled = stall * seconds,
            WorstStall = stall * 2,
            Lost = stall * seconds * random.NextDouble(),
            TrackingSeconds = Math.Round(seconds * random.NextDouble()),
            State = "steady",
        };
    }
}

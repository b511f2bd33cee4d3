using Balancer.Core.Sizes;
using Balancer.Lab.Images;
using Balancer.Lab.Loads;
using Balancer.Load.Patterns;
using static Balancer.Benchmarks.WorkingSets.PatternCases;

namespace Balancer.Benchmarks.WorkingSets;

/// <summary>What makes sensing hard, each on a kernel whose sensor it bears on.</summary>
internal static class ConditionCases
{
    private const string MglruSwitch = "/sys/kernel/mm/lru_gen/enabled";
    private const string FlipMglru =
        $"if [ $(($(cat {MglruSwitch}) & 1)) = 1 ]; then echo n; else echo y; fi >{MglruSwitch}";

    public static IEnumerable<WorkingSetCase> All =>
    [
        OnTmpfs("tmpfs", "read", huge: "never").On(Kernel.Default),
        LargeFolios().On(Kernel.Default),
        HugePages().On(Kernel.Idle),
        Paced("processes", $"{Anonymous} --processes 16").On(Kernel.Oldest),
        SmallFiles().On(Kernel.Default),
        SmallFilesByCat().On(Kernel.Oldest),
        Paced("long-reads", $"{Read} --length 256", rate: 600).On(Kernel.Idle),
        BesideStream().On(Kernel.Default),
        TwoCpus().On(Kernel.Default),
        WithMglruFlipped("mglru-anon", Anonymous).On(Kernel.Default),
        WithMglruFlipped("mglru-read", Read).On(Kernel.Oldest),
        BeyondGuest("beyond-anon", Anonymous).On(Kernel.Default),
        BeyondGuest("beyond-read", Read).On(Kernel.Oldest),
        Bare().On(Kernel.Default),
    ];

    /// <summary>The libraries go once the load runs. Busybox needs none.</summary>
    private static WorkingSetCase Bare() => Paced("no-libc-no-psi", Read) with
    {
        Spec = WorkingSetCase.UsualGuest with { KernelArguments = "psi=0" },
        Check = """
            rm -rf /lib /lib64 /usr/lib /data/lib /data/lib64 /data/usr/lib
            ! cat /proc/pressure/io && [ -z "$(find / /data -xdev -name 'libc.so*')" ]
            """,
    };

    private static WorkingSetCase On(this WorkingSetCase one, string kernel) => one with { Kernels = [kernel] };

    private static WorkingSetCase After(this WorkingSetCase one, string preparation) =>
        one with { Load = $"{preparation}\n{one.Load}" };

    private static string MostlyIn(string field) =>
        $"[ $(awk '/^{field}:/ {{ print int($2 / 1024) }}' /proc/meminfo) -gt {WorkingSetCase.HeldMiB / 2} ]";

    private static WorkingSetCase OnTmpfs(string name, string load, string huge)
    {
        var mount = $"mkdir -p /shm; mount -t tmpfs -o size=100%,huge={huge} tmpfs /shm";
        return Paced(name, $"{load} --path /shm/set").After(mount) with { CleanUp = "umount /shm" };
    }

    private static WorkingSetCase LargeFolios() =>
        OnTmpfs("large-folios", "mapped --huge", huge: "always") with { Check = MostlyIn("ShmemHugePages") };

    private static WorkingSetCase HugePages() =>
        Paced("huge-pages", $"{Anonymous} --huge") with { Check = MostlyIn("AnonHugePages") };

    private static WorkingSetCase TwoCpus() =>
        Paced("two-cpus", $"{Read} --processes 2") with { Spec = WorkingSetCase.UsualGuest with { Cpus = 2 } };

    private static WorkingSetCase WithMglruFlipped(string name, string load) =>
        Paced(name, load).After(FlipMglru) with { CleanUp = FlipMglru };

    // A starved load is slow, and the ghost stack learns only from its misses.
    private static WorkingSetCase BeyondGuest(string name, string load) =>
        Paced(name, load, setMiB: 200, heldMiB: 200) with { Room = ByteSize.FromMiB(144), Seconds = 30 };

    private static WorkingSetCase SmallFiles()
    {
        var held = ByteSize.FromKiB(WorkingSetCase.SmallFiles * WorkingSetCase.SmallFileKiB);
        return Paced("small-files", "read --path /data/small", setMiB: 160, heldMiB: (int)held.MiB)
            .After($"ulimit -n {2 * WorkingSetCase.SmallFiles}");
    }

    /// <summary>Debian's cat asks for 128 KiB at a time, which is more than a file holds.</summary>
    private static WorkingSetCase SmallFilesByCat()
    {
        const int FilesRead = 5000;
        var script = $"""
            cd /data/small
            /data/usr/local/bin/cat * >/dev/null
            files=$(ls | head -n {FilesRead})
            echo ready
            while true; do /data/usr/local/bin/cat $files >/dev/null; done
            """;
        return new("small-files-cat", script, () => ByteSize.FromKiB(FilesRead * WorkingSetCase.SmallFileKiB));
    }

    /// <summary>A stream has no capacity misses, but under LRU it takes room between the set's reuses.</summary>
    private static WorkingSetCase BesideStream()
    {
        const int SetMiB = 160, Rate = 40_000, StreamKiB = 64, StreamRate = 100;
        var streamed = ByteSize.FromKiB(StreamKiB * StreamRate);
        var set = ByteSize.FromMiB(SetMiB);
        var setMissRatio = TrueWorkingSet.TolerableMissRatio * (Rate + streamed.Pages) / Rate;
        var windowSeconds = -Math.Log(setMissRatio) * set.Pages / Rate;

        var phase = new Phase(LoadSeconds, 2 * WorkingSetCase.HeldMiB, StreamRate);
        var stream = $"vmbal-load stream --path /data/stream --length {StreamKiB} {phase} >/dev/null &";
        return Paced("beside-stream", Read, setMiB: SetMiB, rate: Rate).After(stream) with
        {
            Truth = () => (set * (1 - setMissRatio)) + (streamed * windowSeconds),
        };
    }
}

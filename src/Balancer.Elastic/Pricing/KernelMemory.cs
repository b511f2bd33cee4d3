namespace Balancer.Elastic;

/// <summary>What the kernel says of memory, in bytes.</summary>
/// <param name="Total">All there is.</param>
/// <param name="Available">What is free, or holds files.</param>
/// <param name="Free">What holds nothing.</param>
internal readonly record struct KernelMemory(long Total, long Available, long Free)
{
    private const long BytesPerKiB = 1024;

    /// <summary>The share of the last ten seconds in which something waited for memory.</summary>
    public double StallShare { get; init; }

    /// <summary>Whether a cgroup leaves this process less than the machine has.</summary>
    public bool IsOfCgroup { get; init; }

    /// <summary>For this process: the machine's figures, within the limit of each cgroup that it is in.</summary>
    public static KernelMemory Read(string root)
    {
        var memory = OfMachine(root);
        foreach (var line in Figures.ReadText($"{root}/proc/self/cgroup").Split('\n'))
        {
            if (line.Split(':', 3) is not [_, var names, var path] || CgroupFiles.Of(names) is not { } files)
            {
                continue;
            }

            // A container may have its own group mounted as the root, so missing ones are passed over.
            for (var group = path; group is not null; group = Path.GetDirectoryName(group))
            {
                memory = memory.Within($"{root}{files.Mount}{group}", files);
            }
        }

        return memory;
    }

    public static KernelMemory OfMachine(string root)
    {
        var text = Figures.ReadText($"{root}/proc/meminfo");
        if (Figures.After(text, "MemTotal:") is not { } total)
        {
            var seen = GC.GetGCMemoryInfo();
            var unused = seen.TotalAvailableMemoryBytes - seen.MemoryLoadBytes;
            return new KernelMemory(seen.TotalAvailableMemoryBytes, unused, unused);
        }

        var pressure = Figures.ReadText($"{root}/proc/pressure/memory");
        return new KernelMemory((long)total * BytesPerKiB, Bytes("MemAvailable:"), Bytes("MemFree:"))
        {
            StallShare = (Figures.After(pressure, "some avg10=") ?? 0) / 100,
        };

        long Bytes(string label) => (long)(Figures.After(text, label) ?? 0) * BytesPerKiB;
    }

    private KernelMemory Within(string group, CgroupFiles names)
    {
        var limit = names.Limits.Min(Knob) ?? Total;
        if (limit >= Total)
        {
            return this;
        }

        var statistics = Figures.ReadText($"{group}/memory.stat");
        var files = names.FileFigures.Sum(label => Figures.After(statistics, label) ?? 0);
        var free = limit - (Knob(names.Usage) ?? 0);
        return this with
        {
            IsOfCgroup = true,
            Total = (long)limit,
            Available = Math.Min(Available, (long)(free + files)),
            Free = Math.Min(Free, (long)free),
        };

        double? Knob(string name) => Figures.After(Figures.ReadText($"{group}/{name}"), "");
    }
}

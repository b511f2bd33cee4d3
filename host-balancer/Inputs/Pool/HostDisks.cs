using System.Globalization;
using static Balancer.Host.Inputs.Pool.KernelFiles;

namespace Balancer.Host.Inputs.Pool;

/// <summary>How a disk's requests are scheduled.</summary>
/// <param name="Idles">Whether it waits for the next request of a synchronous reader.</param>
internal readonly record struct DiskQueue(bool Seeks, string Scheduler, bool Idles);

/// <summary>Finds the local disks under a process's images, without touching an image, which could hang.</summary>
/// <param name="root">The directory that holds proc and sys.</param>
internal sealed class HostDisks(string root)
{
    private const int DescriptorsSearched = 256;

    /// <summary>Empty where the process's descriptors may not be read.</summary>
    public List<string> UsedBy(int process)
    {
        try
        {
            var devices = Enumerable.Range(0, DescriptorsSearched).Select(number => DeviceOf(process, number));
            return [.. devices.OfType<string>().Distinct().SelectMany(WholeDisks).Distinct().Order()];
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            return [];
        }
    }

    public DiskQueue QueueOf(string disk)
    {
        var scheduler = Setting("scheduler").Split('[', ']') is [_, var chosen, _] ? chosen : "none";

        // A virtual disk claims to rotate, but its seeks are for the machine below to schedule.
        var isVirtual = disk is ['v', 'd', ..] or ['x', 'v', 'd', ..];
        return new DiskQueue(
            Seeks: Setting("rotational") == "1" && !isVirtual,
            scheduler,
            Idles: scheduler == "bfq" && Number(Setting("iosched/slice_idle_us")) != 0);

        string Setting(string name) => ReadText(root, $"sys/class/block/{disk}/queue/{name}").Trim();
    }

    private static string? Target(string link) => new FileInfo(link).LinkTarget;

    /// <summary>Images are open for reading and writing, which logs and libraries are not.</summary>
    private string? DeviceOf(int process, int descriptor)
    {
        if (Target(Path.Join(root, $"proc/{process}/fd/{descriptor}")) is not ['/', ..] path)
        {
            return null;
        }

        // The flags are in octal, and the lowest two bits are the access mode.
        var facts = ReadText(root, $"proc/{process}/fdinfo/{descriptor}");
        if (Figure(facts, "flags") % 10 % 4 != 2)
        {
            return null;
        }

        if (path.StartsWith("/dev/", StringComparison.Ordinal))
        {
            return Path.GetFileName(path);
        }

        var mount = Figure(facts, "mnt_id")?.ToString(CultureInfo.InvariantCulture);
        var mounts = ReadText(root, $"proc/{process}/mountinfo").Split('\n').Select(line => line.Split(' '));
        return mounts.FirstOrDefault(fields => fields[0] == mount) is [_, _, var number, ..]
            ? Path.GetFileName(Target(Path.Join(root, "sys/dev/block", number)))
            : null;
    }

    /// <summary>Goes down through device-mapper, RAID and partitions.</summary>
    private IEnumerable<string> WholeDisks(string device)
    {
        var directory = Path.Join(root, "sys/class/block", device);
        if (File.Exists($"{directory}/partition"))
        {
            return WholeDisks(Path.GetFileName(Path.GetDirectoryName(Target(directory)))!);
        }

        var members = $"{directory}/slaves";
        var below = Directory.Exists(members) ? Directory.GetFileSystemEntries(members) : [];
        if (below.Length > 0)
        {
            return below.SelectMany(entry => WholeDisks(Path.GetFileName(entry)));
        }

        return Directory.Exists($"{directory}/queue") ? [device] : [];
    }
}

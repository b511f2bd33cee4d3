using System.Globalization;
using Balancer.Core.Sizes;

namespace Balancer.Hypervisors;

/// <summary>What /proc shows of the QEMU that runs a VM.</summary>
/// <param name="Arguments">Its command line, which keeps what the owner asked for at the start.</param>
internal sealed record QemuProcess(int Id, IReadOnlyList<string> Arguments)
{
    /// <summary>Null unless the process is a QEMU: a proxy or a launcher may have made the socket.</summary>
    public static QemuProcess? Find(int id)
    {
        var arguments = ReadOrEmpty($"/proc/{id}/cmdline").Split('\0');
        var program = Path.GetFileName(arguments[0]);
        return program.StartsWith("qemu", StringComparison.Ordinal) || program == "kvm"
            ? new QemuProcess(id, arguments)
            : null;
    }

    public static QemuProcess? FromPidFile(string path) =>
        int.TryParse(ReadOrEmpty(path), out var id) ? Find(id) : null;

    /// <summary>How long ago a process started. Null if it has ended.</summary>
    public static TimeSpan? AgeOf(int id)
    {
        const int StartFieldAfterName = 19;
        const double TicksPerSecond = 100;

        var stat = ReadOrEmpty($"/proc/{id}/stat");
        var fields = stat[(stat.LastIndexOf(')') + 1)..].Split(' ', StringSplitOptions.RemoveEmptyEntries);
        return long.TryParse(fields.ElementAtOrDefault(StartFieldAfterName), out var startTicks)
            && double.TryParse(ReadOrEmpty("/proc/uptime").Split(' ')[0], CultureInfo.InvariantCulture, out var uptime)
                ? TimeSpan.FromSeconds(Math.Max(0, uptime - (startTicks / TicksPerSecond)))
                : null;
    }

    /// <summary>Why the host would keep the guest's memory wherever its balloon is, as the kernel sees it.</summary>
    public IEnumerable<ResizeObstacle> FindPinning(ByteSize bootMemory) =>
        FindPinning(ReadOrEmpty($"/proc/{Id}/status"), bootMemory);

    public static IEnumerable<ResizeObstacle> FindPinning(string status, ByteSize bootMemory)
    {
        if (Figure("HugetlbPages:") > ByteSize.Zero)
        {
            yield return ResizeObstacle.HugePages;
        }

        // Libraries lock a few pages of their own.
        if (Figure("VmLck:") > bootMemory / 2)
        {
            yield return ResizeObstacle.LockedMemory;
        }

        ByteSize Figure(string label) =>
            status.Split('\n').FirstOrDefault(line => line.StartsWith(label, StringComparison.Ordinal)) is { } line
            && long.TryParse(line[label.Length..].Replace("kB", ""), out var kib)
                ? ByteSize.FromKiB(kib)
                : ByteSize.Zero;
    }

    private static string ReadOrEmpty(string path)
    {
        try
        {
            return File.ReadAllText(path);
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            return "";
        }
    }
}

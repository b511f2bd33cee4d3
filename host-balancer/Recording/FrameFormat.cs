using System.IO.Compression;
using Balancer.Core.Sizes;

namespace Balancer.Host.Recording;

/// <summary>Packs a frame into a few bytes for each VM: whole MiB and hundredths of a second, deflated.</summary>
/// <remarks>Frames stay in the file for 90 days, so a change needs another version in their first byte.</remarks>
internal static class FrameFormat
{
    private const byte Version = 1;
    private const double Hundredths = 100;

    public static byte[] Pack(Frame frame)
    {
        using var plain = new MemoryStream();
        using var writer = new BinaryWriter(plain);
        writer.Write(Version);
        WriteTime(writer, frame.Seconds);
        WriteTime(writer, frame.ObservingSeconds);
        WriteSize(writer, frame.Pool);
        WriteSize(writer, frame.Reserved);

        var words = frame.Vms.Values.SelectMany(vm => new[] { vm.State, vm.Limit }).Distinct().ToList();
        writer.Write7BitEncodedInt(words.Count);
        words.ForEach(writer.Write);

        writer.Write7BitEncodedInt(frame.Vms.Count);
        var lastKey = 0;
        foreach (var (key, vm) in frame.Vms.OrderBy(vm => vm.Key))
        {
            writer.Write7BitEncodedInt(key - lastKey);
            Write(writer, vm, words);
            lastKey = key;
        }

        using var packed = new MemoryStream();
        using (var deflating = new DeflateStream(packed, CompressionLevel.Optimal))
        {
            plain.WriteTo(deflating);
        }

        return packed.ToArray();
    }

    /// <param name="only">The key of the one VM that is wanted, or null for all.</param>
    /// <exception cref="InvalidDataException">The bytes are damaged, or of a later version.</exception>
    public static Frame Unpack(DateTimeOffset start, TimeSpan length, byte[] bytes, int? only = null)
    {
        try
        {
            using var plain = new MemoryStream(bytes.Length * 4);
            using (var inflating = new DeflateStream(new MemoryStream(bytes), CompressionMode.Decompress))
            {
                inflating.CopyTo(plain);
            }

            plain.Position = 0;
            using var reader = new BinaryReader(plain);
            return reader.ReadByte() == Version
                ? Read(reader, new Frame(start, length), only)
                : throw new InvalidDataException("a newer vmbal wrote it.");
        }
        catch (Exception exception) when (exception is IOException or FormatException or ArgumentException)
        {
            throw new InvalidDataException("it is damaged.", exception);
        }
    }

    private static Frame Read(BinaryReader reader, Frame empty, int? only)
    {
        Dictionary<int, VmSample> vms = [];
        var frame = empty with
        {
            Seconds = ReadTime(reader),
            ObservingSeconds = ReadTime(reader),
            Pool = ReadSize(reader),
            Reserved = ReadSize(reader),
            Vms = vms,
        };

        List<string> words = [];
        for (var left = reader.Read7BitEncodedInt(); left > 0; left--)
        {
            words.Add(reader.ReadString());
        }

        var key = 0;
        for (var left = reader.Read7BitEncodedInt(); left > 0 && !(key >= only); left--)
        {
            key += reader.Read7BitEncodedInt();
            var vm = ReadVm(reader, words);
            if (only is null || key == only)
            {
                vms[key] = vm;
            }
        }

        return frame;
    }

    private static void Write(BinaryWriter writer, VmSample vm, List<string> words)
    {
        ReadOnlySpan<double> times =
        [
            vm.Seconds, vm.NeedSeconds, vm.MeasuredSeconds, vm.ComparedSeconds, vm.TrialSeconds, vm.TrackingSeconds,
            vm.Stalled, vm.WorstStall, vm.Lost, vm.Gained, vm.TrialStalled, vm.TrialStalledIfBalanced,
        ];
        foreach (var time in times)
        {
            WriteTime(writer, time);
        }

        ReadOnlySpan<ByteSize> sizes = [vm.Full, vm.FairShare, vm.Size, vm.Target, vm.Need, vm.PeakNeed, vm.Withheld];
        foreach (var size in sizes)
        {
            WriteSize(writer, size);
        }

        writer.Write7BitEncodedInt(words.IndexOf(vm.State));
        writer.Write7BitEncodedInt(words.IndexOf(vm.Limit));
    }

    private static VmSample ReadVm(BinaryReader reader, List<string> words) => new()
    {
        Seconds = ReadTime(reader),
        NeedSeconds = ReadTime(reader),
        MeasuredSeconds = ReadTime(reader),
        ComparedSeconds = ReadTime(reader),
        TrialSeconds = ReadTime(reader),
        TrackingSeconds = ReadTime(reader),
        Stalled = ReadTime(reader),
        WorstStall = ReadTime(reader),
        Lost = ReadTime(reader),
        Gained = ReadTime(reader),
        TrialStalled = ReadTime(reader),
        TrialStalledIfBalanced = ReadTime(reader),
        Full = ReadSize(reader),
        FairShare = ReadSize(reader),
        Size = ReadSize(reader),
        Target = ReadSize(reader),
        Need = ReadSize(reader),
        PeakNeed = ReadSize(reader),
        Withheld = ReadSize(reader),
        State = words[reader.Read7BitEncodedInt()],
        Limit = words[reader.Read7BitEncodedInt()],
    };

    private static void WriteTime(BinaryWriter writer, double seconds) =>
        writer.Write7BitEncodedInt64((long)Math.Round(seconds * Hundredths));

    private static void WriteSize(BinaryWriter writer, ByteSize size) =>
        writer.Write7BitEncodedInt64((long)Math.Round(size.MiB));

    private static double ReadTime(BinaryReader reader) => reader.Read7BitEncodedInt64() / Hundredths;

    private static ByteSize ReadSize(BinaryReader reader) => ByteSize.FromMiB(reader.Read7BitEncodedInt64());
}

using System.Globalization;

namespace Balancer.Adapter.Steering;

/// <summary>A setting that the adapter has changed.</summary>
/// <param name="Run">The run of the server in which it did.</param>
/// <param name="Before">The value before the latest change, which may not have been made.</param>
internal sealed record JournalEntry(string Name, string Run, long Owners, long Before, long Ours);

/// <summary>The owner's settings, on disk before any is changed. One adapter has it at a time.</summary>
internal sealed class Journal : IDisposable
{
    private const int MostBytes = 4096;

    private readonly string _path;
    private readonly FileStream _claim;

    public Journal(string path)
    {
        _path = path;
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        _claim = Claim($"{path}.lock");
        try
        {
            Entries = !File.Exists(path) ? []
                : new FileInfo(path).Length <= MostBytes ? [.. File.ReadAllLines(path).Select(Parse)]
                : throw Damaged();
        }
        catch
        {
            _claim.Dispose();
            throw;
        }
    }

    /// <summary>In the order in which they were first changed.</summary>
    public IReadOnlyList<JournalEntry> Entries { get; private set; }

    public JournalEntry? Find(string name) => Entries.FirstOrDefault(entry => entry.Name == name);

    public void Put(JournalEntry entry) => Save(Find(entry.Name) is null
        ? [.. Entries, entry]
        : [.. Entries.Select(old => old.Name == entry.Name ? entry : old)]);

    public void Remove(string name) => Save([.. Entries.Where(entry => entry.Name != name)]);

    public void Dispose() => _claim.Dispose();

    private static FileStream Claim(string path)
    {
        const int WouldBlock = 11;
        try
        {
            return new FileStream(path, FileMode.OpenOrCreate, FileAccess.Write, FileShare.None);
        }
        catch (IOException error) when (error.HResult == WouldBlock)
        {
            throw new IOException($"Another adapter holds {path}. Give each its own --journal.", error);
        }
    }

    private JournalEntry Parse(string line)
    {
        return line.Split('\t') is [var name, var run, var owners, var before, var ours]
            ? new JournalEntry(name, run, Number(owners), Number(before), Number(ours))
            : throw Damaged();

        long Number(string text) =>
            long.TryParse(text, CultureInfo.InvariantCulture, out var number) ? number : throw Damaged();
    }

    private IOException Damaged() =>
        new($"{_path} is not a journal. If it was one, check the server's settings yourself, and delete it.");

    private void Save(List<JournalEntry> entries)
    {
        var draft = $"{_path}.new";
        using (var file = new FileStream(draft, FileMode.Create))
        {
            using var writer = new StreamWriter(file);
            foreach (var (name, run, owners, before, ours) in entries)
            {
                writer.WriteLine(FormattableString.Invariant($"{name}\t{run}\t{owners}\t{before}\t{ours}"));
            }

            writer.Flush();
            file.Flush(flushToDisk: true);
        }

        File.Move(draft, _path, overwrite: true);
        Entries = entries;
    }
}

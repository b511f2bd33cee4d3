using Balancer.Adapter.Servers;

namespace Balancer.Adapter.Steering;

/// <summary>Changes a server's settings so that they can be put back, and tells whose each value is.</summary>
internal sealed class Knobs(IServer server, Journal journal)
{
    /// <summary>What each setting must still be. One is absent while a change of it is in doubt.</summary>
    private readonly Dictionary<string, long> _known = [];

    private string? _run;

    /// <summary>A setting that someone else has changed in this run of the server.</summary>
    public Setting? Theirs { get; private set; }

    public bool HasChanges => journal.Entries.Count > 0;

    public long OwnersValue(string name) => journal.Find(name)?.Owners ?? _known[name];

    /// <summary>It must see each reading before anything is set by it.</summary>
    public void Observe(ServerReading reading)
    {
        if (reading.Run != _run)
        {
            (_run, Theirs) = (reading.Run, null);
            _known.Clear();
        }

        foreach (var gone in journal.Entries.Where(entry => !reading.Settings.ContainsKey(entry.Name)))
        {
            journal.Remove(gone.Name);
        }

        foreach (var (name, value) in reading.Settings)
        {
            // Our value can outlast a restart, as after Redis's CONFIG REWRITE.
            var entry = journal.Find(name);
            var isKnown = _known.TryGetValue(name, out var known);
            var isExpected = isKnown ? value == known : entry is null || value == entry.Ours || value == entry.Before;
            if (!isExpected && (isKnown || entry?.Run == _run))
            {
                Theirs = new Setting(name, value);
            }

            if (entry is not null && (!isExpected || value == entry.Owners))
            {
                journal.Remove(name);
            }

            _known[name] = value;
        }
    }

    /// <summary>Sets these in their order, and puts back every other one that is ours, the last first.</summary>
    public async Task ApplyAsync(IReadOnlyList<Setting> wanted, CancellationToken cancellation)
    {
        var unwanted = journal.Entries.Where(entry => wanted.All(setting => setting.Name != entry.Name));
        List<Setting> all = [.. unwanted.Reverse().Select(entry => new Setting(entry.Name, entry.Owners)), .. wanted];
        foreach (var setting in all.Where(setting => _known[setting.Name] != setting.Value))
        {
            var (name, value) = setting;
            var owners = OwnersValue(name);
            Note(new JournalEntry(name, _run!, owners, _known[name], value));
            _known.Remove(name);
            await server.SetAsync(setting, cancellation);
            _known[name] = value;
            if (value == owners)
            {
                journal.Remove(name);
            }
        }
    }

    /// <summary>A full disk must not keep the owner's value from going back.</summary>
    private void Note(JournalEntry entry)
    {
        if (entry.Ours != entry.Owners)
        {
            journal.Put(entry);
        }
    }
}

using Balancer.Agent.Linux.Cgroups;
using Balancer.Agent.Linux.Kernel;

namespace Balancer.Agent.Linux.Warming;

/// <summary>A file as the page cache's events name it, and the thread that last missed in it.</summary>
internal readonly record struct FileUser(int Thread, ulong Device, ulong Inode);

/// <summary>The files of one batch. Events give no path, so each is found among its user's descriptors.</summary>
internal sealed class OpenFiles(string root, Dictionary<ulong, FileUser> users, ContainerSet? containers) : IDisposable
{
    private const int MostDescriptors = 4096;

    private readonly Dictionary<int, Dictionary<(ulong Device, ulong Inode), string>> _linksOfThread = [];
    private readonly Dictionary<ulong, CachedFile?> _files = [];

    /// <summary>Null if the file is no longer open, or is not for the agent to read.</summary>
    public CachedFile? Open(ulong file)
    {
        if (!_files.TryGetValue(file, out var opened))
        {
            opened = _files[file] = users.TryGetValue(file, out var user) ? Open(user) : null;
        }

        return opened;
    }

    /// <summary>What <see cref="Open(ulong)"/> gave. Any thread may ask, once no more files are opened.</summary>
    public CachedFile? Opened(ulong file) => _files.GetValueOrDefault(file);

    public void Dispose()
    {
        foreach (var file in _files.Values)
        {
            file?.Dispose();
        }
    }

    private CachedFile? Open(FileUser user)
    {
        if (!_linksOfThread.TryGetValue(user.Thread, out var links))
        {
            links = _linksOfThread[user.Thread] = MayReadFor(user.Thread) ? LinksOf(user.Thread) : [];
        }

        return links.TryGetValue((user.Device, user.Inode), out var link)
            ? CachedFile.TryOpen(link, user.Device, user.Inode)
            : null;
    }

    /// <summary>A page is charged to whoever reads it, which must not get round anyone's limit or protection.</summary>
    private bool MayReadFor(int thread) => containers?.OfProcess(thread) is null
        && !MemoryRules.ApplyTo(root, $"{thread}") && !MemoryRules.ApplyTo(root, "self");

    private Dictionary<(ulong Device, ulong Inode), string> LinksOf(int thread)
    {
        var links = new Dictionary<(ulong, ulong), string>();
        try
        {
            // Listing fd itself would follow each link, perhaps to a server that is down.
            var names = Directory.EnumerateFiles($"{root}/proc/{thread}/fdinfo").Select(Path.GetFileName);
            foreach (var link in names.Take(MostDescriptors).Select(name => $"{root}/proc/{thread}/fd/{name}"))
            {
                if (FileFacts.Of(link) is { IsOnDisk: true } facts)
                {
                    links[(facts.Device, facts.Inode)] = link;
                }
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // The thread has ended.
        }

        return links;
    }
}

using System.Security.Cryptography;
using System.Text;

namespace Balancer.Host.Vms;

/// <summary>The domains whose start the hook refused because nobody could tell whether there was room.</summary>
/// <remarks>
/// Each is a file beside the API's socket. So the hook can note one while the service is down, and a reboot
/// clears them.
/// </remarks>
internal sealed class PutOffStarts(string apiSocket)
{
    private readonly string _directory = $"{apiSocket}.put-off";

    public void Add(string domain)
    {
        Directory.CreateDirectory(_directory);
        if (!Has(domain))
        {
            File.WriteAllText(PathOf(domain), domain);
        }
    }

    /// <summary>In the order in which they were refused.</summary>
    public List<string> List()
    {
        var files = Directory.Exists(_directory) ? Directory.GetFiles(_directory) : [];

        // A file that is still being written holds another name than its own.
        return [.. files.OrderBy(File.GetLastWriteTimeUtc).Select(File.ReadAllText).Where(Has)];
    }

    public void Remove(string domain)
    {
        if (Directory.Exists(_directory))
        {
            File.Delete(PathOf(domain));
        }
    }

    private bool Has(string domain) => File.Exists(PathOf(domain));

    private string PathOf(string domain) =>
        Path.Combine(_directory, Convert.ToHexString(SHA256.HashData(Encoding.UTF8.GetBytes(domain))));
}

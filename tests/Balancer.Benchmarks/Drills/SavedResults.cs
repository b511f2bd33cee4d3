using System.Security.Cryptography;
using System.Text.Json;
using Balancer.Lab;

namespace Balancer.Benchmarks.Drills;

/// <summary>Each result on disk, with a digest of the programs that gave it, so that a run can be resumed.</summary>
internal sealed class SavedResults(string directory)
{
    private static readonly JsonSerializerOptions Json = new(JsonSerializerDefaults.Web) { WriteIndented = true };

    private readonly string _load = Digest(LabPaths.Load);
    private readonly string _product = Digest(LabPaths.Host) + Digest(LabPaths.Agent);

    public string Directory { get; } = System.IO.Directory.CreateDirectory(directory).FullName;

    /// <summary>The saved result, unless the programs have changed since.</summary>
    public T? Find<T>(string name, bool runsProduct)
        where T : class
    {
        try
        {
            var saved = JsonSerializer.Deserialize<Saved<T>>(File.ReadAllText(PathOf(name)), Json);
            return saved?.Programs == Programs(runsProduct) ? saved.Result : null;
        }
        catch (Exception error) when (error is IOException or JsonException)
        {
            return null;
        }
    }

    public void Save<T>(string name, bool runsProduct, T result) =>
        File.WriteAllText(PathOf(name), JsonSerializer.Serialize(new Saved<T>(Programs(runsProduct), result), Json));

    private static string Digest(string program) =>
        Convert.ToHexStringLower(SHA256.HashData(File.ReadAllBytes(program)));

    private string Programs(bool runsProduct) => runsProduct ? _load + _product : _load;

    private string PathOf(string name) => Path.Combine(Directory, $"{name}.json");

    private sealed record Saved<T>(string Programs, T Result);
}

using System.Text.RegularExpressions;
using Balancer.Agent.Cli;
using Balancer.Host.Cli;
using Balancer.Host.Configuration;
using Balancer.Host.Tests.Support;
using Balancer.Simulation.ScenarioFiles;

namespace Balancer.Host.Tests.Text;

/// <summary>What the manual shows must be what the programs take.</summary>
public sealed partial class ManualTests
{
    /// <summary>Samples name secrets there, which this machine lacks.</summary>
    private const string AbsentFiles = "/etc/vmbal/";

    private static readonly Dictionary<string, string> Pages = Directory
        .GetFiles(Tools.InRepository("docs"), "*.md", SearchOption.AllDirectories)
        .Append(Tools.InRepository("README.md"))
        .ToDictionary(path => path, File.ReadAllText);

    [Fact]
    public void EachTomlSample_IsAValidConfigurationOrScenario()
    {
        var samples = Blocks("toml").Append(File.ReadAllText(Tools.InRepository("packaging/vmbal.toml"))).ToList();

        Assert.True(samples.Count > 1, "No sample was found in the manual.");
        Assert.All(samples, sample =>
        {
            var errors = sample.StartsWith("duration", StringComparison.Ordinal)
                ? ScenarioReader.Read(sample, "/sample.toml").Errors
                : ConfigReader.Read(sample, "/").Errors;
            Assert.DoesNotContain(errors, error => !error.Message.Contains(AbsentFiles));
        });
    }

    [Fact]
    public void EachCommandLine_Parses()
    {
        var lines = Blocks("sh").Concat(Blocks("text")).SelectMany(block => CommandLine().Matches(block)).ToList();

        Assert.NotEmpty(lines);
        Assert.All(lines, line =>
        {
            var words = line.Groups["words"].Value.Split(' ', StringSplitOptions.RemoveEmptyEntries);
            var parsed = line.Groups["agent"].Success
                ? AgentCommand.Create(CancellationToken.None).Parse(words)
                : CommandRunner.Parse(AllCommands.Create(), words);
            Assert.Empty(parsed.UnmatchedTokens);
            Assert.DoesNotContain(parsed.Errors, error => !error.Message.Contains(AbsentFiles));
        });
    }

    [Fact]
    public void EachLink_LeadsToAFileAndItsHeading()
    {
        Assert.All(Pages, page => Assert.All(Link().Matches(page.Value), link =>
        {
            var (file, anchor) = (link.Groups["file"].Value, link.Groups["anchor"].Value);
            var path = file == "" ? page.Key : Path.GetFullPath(file, Path.GetDirectoryName(page.Key)!);
            Assert.True(Path.Exists(path), path);
            Assert.True(anchor == "" || AnchorsOf(Pages[path]).Contains(anchor), link.Value);
        }));
    }

    private static IEnumerable<string> AnchorsOf(string page) => page.Split('\n')
        .Where(line => line.StartsWith('#'))
        .Select(line => line.TrimStart('#', ' ').ToLowerInvariant().Replace(' ', '-'))
        .Select(heading => string.Concat(heading.Where(letter => char.IsLetterOrDigit(letter) || letter == '-')));

    private static IEnumerable<string> Blocks(string language) =>
        from page in Pages.Values
        from block in page.Split("```").Where((_, index) => index % 2 == 1)
        where block.StartsWith($"{language}\n", StringComparison.Ordinal)
        select block[(language.Length + 1)..];

    [GeneratedRegex(@"(?:^|\$ |\| )vmbal(?<agent>-agent)? (?<words>[^#|&>\\\n]*)", RegexOptions.Multiline)]
    private static partial Regex CommandLine();

    [GeneratedRegex(@"\]\((?!https?:)(?<file>[^)#]*)#?(?<anchor>[^)]*)\)")]
    private static partial Regex Link();
}

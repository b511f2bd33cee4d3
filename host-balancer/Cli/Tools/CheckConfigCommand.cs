using System.CommandLine;
using Balancer.Core.Sizes;
using Balancer.Host.Api.Access;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs.Pool;
using Balancer.Host.Loop;
using Balancer.Hypervisors;
using Balancer.UserText;

namespace Balancer.Host.Cli.Tools;

internal static class CheckConfigCommand
{
    /// <summary>Hardly any guest runs in less.</summary>
    private static readonly ByteSize SmallestVm = ByteSize.FromMiB(128);

    public static Command Create()
    {
        var path = new Argument<string?>("FILE")
        {
            Description = "The configuration. Without one, the file that serve would read.",
            Arity = ArgumentArity.ZeroOrOne,
        };
        var command = new Command("check-config", "List all errors in a configuration, and start nothing.")
        {
            path,
            ConfigLocation.Option,
        };
        command.Validators.Add(result =>
        {
            if (result.GetValue(path) is not null && result.GetValue(ConfigLocation.Option) is not null)
            {
                result.AddError("Name one configuration file.");
            }
        });
        command.SetAction(parsed =>
        {
            var (output, error) = (parsed.InvocationConfiguration.Output, parsed.InvocationConfiguration.Error);
            var file = parsed.GetValue(path) ?? ConfigLocation.Find(parsed) ?? throw new CommandException(
                $"Name one configuration file. There is none at {ConfigLocation.Installed}, or it is turned off.",
                ExitCode.BadUsage);
            var config = ConfigFile.Load(file, error);
            string?[] warnings = [ApiCredentials.Check(config.Api, TimeProvider.System.GetUtcNow()), Shortfall(config)];
            foreach (var warning in warnings.OfType<string>().Concat(UnusedPatterns(config)))
            {
                error.WriteLine(PlainText.Of($"{file}: Warning: {warning}"));
            }

            var (vms, mode) = (config.Vms.Count, config.Observe ? "observe" : "balance");
            var pool = config.PoolSize?.ToString() ?? "the host less a reserve";
            var rules = config.Rules.Count > 0
                ? $" Patterns and tags: {config.Rules.Count}. vmbal doctor names any that fit no running VM."
                : "";
            output.WriteLine(PlainText.Of($"{file} is valid. Mode: {mode}. Pool: {pool}. VMs named: {vms}.{rules}"));
        });
        return command;
    }

    /// <summary>Only of plain QEMU guests does the file itself tell which there are.</summary>
    private static IEnumerable<string> UnusedPatterns(HostConfig config) =>
        from rule in config.Rules
        where config.Hypervisor.Stated == Platform.PlainQemu && !config.Vms.Any(vm => rule.Fits(vm.Name, tags: []))
        select $"The [[vm]] of {rule.Description} fits no VM in the file.";

    /// <summary>No error, since the VMs need not all run at once. Percentages need a running VM to count.</summary>
    private static string? Shortfall(HostConfig config)
    {
        var floor = new PoolFloor(config.Vms.Total(vm =>
        {
            var rules = config.Rules.Where(rule => rule.Fits(vm.Name, tags: []));
            var layers = new SettingLayers(new(), vm.Settings, config.Defaults) { Rules = [.. rules] };
            return layers.Resolve(null, null).Min ?? ByteSize.Zero;
        }));
        if (config.PoolSize is not { } size)
        {
            var shortfall = floor.ShortfallOf(HostMemory.DefaultPool(HostMemory.ReadTotal()));
            return shortfall is null ? null : $"On this host, the default pool is too small. {shortfall}";
        }

        return floor.ShortfallOf(size)
            ?? (size < SmallestVm ? $"A pool of {size} holds hardly any VM. {UnitSlip.Question(size)}" : null);
    }
}

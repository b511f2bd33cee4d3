using Balancer.V1;

namespace Balancer.Host.Api.Doctor;

/// <summary>The outcomes of a check.</summary>
internal static class Checks
{
    public static Check Passed(string name) => new() { Name = name, Outcome = CheckOutcome.Passed };

    public static Check Failed(string name, string finding, string fix) =>
        new() { Name = name, Outcome = CheckOutcome.Failed, Detail = finding, Fix = fix };

    public static Check Advised(string name, string finding, string step) =>
        new() { Name = name, Outcome = CheckOutcome.Advice, Detail = finding, Fix = step };

    public static Check Skipped(string name, string why) =>
        new() { Name = name, Outcome = CheckOutcome.Skipped, Detail = why };
}

namespace Balancer.UserText;

/// <summary>Ends a command with a message for the user and an exit status.</summary>
internal sealed class CommandException(string message, int exitCode = UserText.ExitCode.Failed) : Exception(message)
{
    public int ExitCode => exitCode;
}

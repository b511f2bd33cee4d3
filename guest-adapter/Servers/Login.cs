namespace Balancer.Adapter.Servers;

/// <summary>Who the adapter is to a server. The password is read for each connection, and kept nowhere.</summary>
internal sealed record Login(string? User, string? PasswordFile)
{
    private const int LongestPassword = 1024;

    /// <summary>What to tell an owner whose server has refused it.</summary>
    public string Advice =>
        $"Check --user, and the password in {PasswordFile ?? "a file that --password-file names"}.";

    /// <summary>Null if there is none.</summary>
    public string? ReadPassword()
    {
        if (PasswordFile is null)
        {
            return null;
        }

        try
        {
            using var file = File.OpenText(PasswordFile);
            var start = new char[LongestPassword + 1];
            var line = new string(start, 0, file.ReadBlock(start)).Split('\r', '\n')[0];
            return line.Length switch
            {
                0 => null,
                <= LongestPassword => line,
                _ => throw new ServerException($"The password in {PasswordFile} is over {LongestPassword} characters."),
            };
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new ServerException($"The password cannot be read: {error.Message}", error);
        }
    }
}

using System.CommandLine;

namespace Balancer.Host.Cli;

/// <summary>Prints scripts that ask the program for completions, through the parser's suggest directive.</summary>
internal static class CompletionCommand
{
    private static readonly Dictionary<string, string> Scripts = new()
    {
        ["bash"] = """
            _vmbal() {
              local line=${COMP_LINE:0:COMP_POINT} word
              line=${line#* }
              COMPREPLY=()
              while IFS= read -r word; do
                [[ -n $word && $word == "$2"* ]] && COMPREPLY+=("$(printf %q "$word")")
              done < <("$1" "[suggest:${#line}]" "$line" 2>/dev/null)
            }
            complete -o default -F _vmbal vmbal
            """,
        ["zsh"] = """
            #compdef vmbal
            _vmbal() {
              local line="${words[2,CURRENT]}"
              compadd -- ${(f)"$("$words[1]" "[suggest:${#line}]" "$line" 2>/dev/null)"} || _files
            }
            compdef _vmbal vmbal
            """,
        ["fish"] = """
            function __vmbal
              set -l line (string replace -r '^\s*\S+\s' '' -- (commandline -cp))
              vmbal "[suggest:"(string length -- "$line")"]" "$line" 2>/dev/null
            end
            complete -c vmbal -a '(__vmbal)'
            """,
    };

    public static Command Create()
    {
        var shell = new Argument<string>("SHELL") { Description = "The shell." }.AcceptOnlyFromAmong([.. Scripts.Keys]);
        var command = new Command("completion", "Print a script that completes commands and VM names.") { shell };
        command.SetAction(
            parsed => parsed.InvocationConfiguration.Output.WriteLine(Scripts[parsed.GetRequiredValue(shell)]));
        return command;
    }
}

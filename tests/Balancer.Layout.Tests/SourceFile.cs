using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace Balancer.Layout.Tests;

/// <summary>What a file declares and names. It is read as source, for a compiled constant leaves no trace.</summary>
internal sealed class SourceFile
{
    private readonly SyntaxNode[] _nodes;

    /// <param name="folder">With its project, as a namespace would have it.</param>
    public SourceFile(string folder, string name, string text)
    {
        (Folder, Name) = (folder, name);
        _nodes = [.. CSharpSyntaxTree.ParseText(text).GetRoot().DescendantNodes()];
        var declaration = _nodes.OfType<BaseNamespaceDeclarationSyntax>().SingleOrDefault();
        Namespace = declaration?.Name.ToString();
        Types = [.. declaration?.Members.Select(NameOf) ?? []];
    }

    public string Folder { get; }

    public string Name { get; }

    /// <summary>Null for a program's entry point, which nothing can name.</summary>
    public string? Namespace { get; }

    public string[] Types { get; }

    /// <param name="types">The folders of all types, by their full names.</param>
    public IEnumerable<string> FoldersUsed(ILookup<string, string> types)
    {
        var imported = _nodes.OfType<UsingDirectiveSyntax>()
            .Where(line => line.Alias is null && line.StaticKeyword.IsKind(SyntaxKind.None))
            .Select(line => line.NamespaceOrType.ToString());

        // With no using line, a type is named from within the namespaces that enclose the file, as Type or Folder.Type.
        var parts = Namespace?.Split('.') ?? [];
        string[] scopes = [.. parts.Select((_, skip) => $"{string.Join('.', parts[..^skip])}."), ""];
        var named = _nodes.Select(DottedName).OfType<string>().Distinct()
            .Select(name => scopes.Select(scope => scope + name).FirstOrDefault(types.Contains))
            .OfType<string>()
            .SelectMany(type => types[type]);
        return imported.Concat(named).Distinct();
    }

    private static string NameOf(MemberDeclarationSyntax type) =>
        (type is DelegateDeclarationSyntax call ? call.Identifier : ((BaseTypeDeclarationSyntax)type).Identifier).Text;

    private static string? DottedName(SyntaxNode node) => node switch
    {
        SimpleNameSyntax name when !IsMember(name) => name.Identifier.Text,
        QualifiedNameSyntax name => Join(name.Left, name.Right),
        MemberAccessExpressionSyntax access => Join(access.Expression, access.Name),
        _ => null,
    };

    private static string? Join(SyntaxNode left, SimpleNameSyntax right) =>
        DottedName(left) is { } start ? $"{start}.{right.Identifier.Text}" : null;

    private static bool IsMember(SimpleNameSyntax name) => name.Parent switch
    {
        QualifiedNameSyntax parent => parent.Right == name,
        MemberAccessExpressionSyntax parent => parent.Name == name,
        AssignmentExpressionSyntax parent => parent.Left == name,
        var parent => parent is MemberBindingExpressionSyntax or NameColonSyntax,
    };
}

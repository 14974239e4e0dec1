using Microsoft.OpenApi;

namespace SplitBst.Serving.Api;

/// <summary>Short forms of OpenAPI schemas.</summary>
internal static class Schema
{
    public static OpenApiSchema Text(string? description = null) => new() { Type = JsonSchemaType.String, Description = description };

    public static OpenApiSchema Integer(string? description = null) =>
        new()
        {
            Type = JsonSchemaType.Integer,
            Format = "int32",
            Description = description,
        };

    public static OpenApiSchema Number(string? description = null) =>
        new()
        {
            Type = JsonSchemaType.Number,
            Format = "float",
            Description = description,
        };

    public static OpenApiSchema Flag(string? description = null) => new() { Type = JsonSchemaType.Boolean, Description = description };

    public static OpenApiSchema List(IOpenApiSchema items, string? description = null, int? most = null) =>
        new()
        {
            Type = JsonSchemaType.Array,
            Items = items,
            Description = description,
            MaxItems = most,
        };

    /// <summary>An object whose properties are all required.</summary>
    public static OpenApiSchema Object(params (string Name, IOpenApiSchema Schema)[] properties) =>
        new()
        {
            Type = JsonSchemaType.Object,
            Properties = properties.ToDictionary(),
            Required = properties.Select(property => property.Name).ToHashSet(StringComparer.Ordinal),
        };

    public static OpenApiSchema WithOptional(this OpenApiSchema schema, string name, IOpenApiSchema property)
    {
        schema.Properties!.Add(name, property);
        return schema;
    }
}

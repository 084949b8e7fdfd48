"""Each comparer lists what the release offered and today does not. Additions are never listed."""

import dataclasses
import importlib
import inspect
import math

INPUT, OUTPUT = "input", "output"
LEAST = ("minimum", "exclusiveMinimum", "minLength", "minItems")
MOST = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def _paired(old, new, where):
    """For each released key: where it is, and its two values. Today's is None if it has gone."""
    return [(f"{where} {key}".strip(), value, new.get(key)) for key, value in old.items()]


def _newly_required(old, new, where):
    for key, value in new.items():
        if value.get("required") and not old.get(key, {}).get("required"):
            yield f"{where} {key}: is newly required"


def lost_facts(old, new, where=""):
    """JSON values. Objects may gain fields, and a list of objects with ids may gain members."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            place = f"{where} {key}"
            yield from lost_facts(value, new[key], place) if key in new else [f"{place}: has gone"]
    elif isinstance(old, list) and isinstance(new, list):
        if old and all(isinstance(item, dict) and "id" in item for item in old + new):
            yield from lost_facts(*({item["id"]: item for item in items} for items in (old, new)), where)
        elif len(old) == len(new):
            yield from lost_facts(dict(enumerate(old)), dict(enumerate(new)), where)
        else:
            yield f"{where}: has {len(new)} members, not {len(old)}"
    elif old != new and not (isinstance(old, float) and isinstance(new, float) and math.isclose(old, new)):
        yield f"{where}: is {new!r}, not {old!r}"


class Schemas:
    """Compares by structure, since the names of schemas are not part of the interface.

    Input must accept all that it did. Output must offer all that it did, and in no other type.
    """

    def __init__(self, old_root, new_root, direction):
        self.old_root, self.new_root, self.is_input = old_root, new_root, direction == INPUT

    def lost(self, old, new, where):
        olds, news = list(_forms(old, self.old_root)), list(_forms(new, self.new_root))
        for form in olds:
            tries = [list(self._lost_in(form, each, where)) for each in news if self._matches(form, each)]
            if tries:
                yield from min(tries, key=len)
            elif self.is_input or form.get("type") != "null":
                yield f"{where}: can no longer be {form.get('const', form.get('type', 'anything'))}"
        for form in news:
            if not self.is_input and not any(_includes(each, form) for each in olds):
                yield f"{where}: may now be {form.get('type', 'anything')}"

    def _matches(self, old, new):
        if "const" in new and (self.is_input or "const" in old) and old.get("const") != new["const"]:
            return False
        return _includes(new, old) if self.is_input else _includes(old, new)

    def _lost_in(self, old, new, where):
        for place, before, now in _paired(old.get("properties", {}), new.get("properties", {}), where):
            yield from [f"{place}: has gone"] if now is None else self.lost(before, now, place)
        for key in ("items", "additionalProperties"):
            if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
                yield from self.lost(old[key], new[key], f"{where}[]")
        was, now = set(old.get("required", ())), set(new.get("required", ()))
        if self.is_input:
            yield from (f"{where} {name}: is newly required" for name in sorted(now - was))
            yield from (f"{where}: has a tighter {key}" for key in _tighter(old, new))
        else:
            yield from (f"{where} {name}: may now be absent" for name in sorted(was - now))
            if "format" in old and old["format"] != new.get("format"):
                yield f"{where}: is no longer a {old['format']}"


def _forms(schema, root):
    """A schema as plain alternatives, with one for each value of an enum."""
    if "$ref" in schema:
        target = root
        for step in schema["$ref"].split("/")[1:]:
            target = target[step]
        yield from _forms(target, root)
    elif choices := schema.get("anyOf") or schema.get("oneOf"):
        for choice in choices:
            yield from _forms(choice, root)
    else:
        kinds = schema.get("type")
        for form in [schema | {"type": kind} for kind in kinds] if isinstance(kinds, list) else [schema]:
            yield from [form | {"const": value} for value in form["enum"]] if "enum" in form else [form]


def _includes(wide, narrow):
    kinds = wide.get("type"), narrow.get("type")
    return kinds[0] in (None, kinds[1]) or kinds == ("number", "integer")


def _tighter(old, new):
    yield from (key for key in LEAST if new.get(key, -math.inf) > old.get(key, -math.inf))
    yield from (key for key in MOST if new.get(key, math.inf) < old.get(key, math.inf))
    # Whether one pattern is wider than another cannot be told.
    if "pattern" in new and "pattern" not in old:
        yield "pattern"
    if new.get("additionalProperties") is False and old.get("additionalProperties"):
        yield "additionalProperties"


def lost_from_openapi(old, new):
    inputs, outputs = Schemas(old, new, INPUT), Schemas(old, new, OUTPUT)
    for where, before, now in _paired(_operations(old), _operations(new), ""):
        if now is None:
            yield f"{where}: has gone"
            continue
        if now.get("security") and not before.get("security"):
            yield f"{where}: newly needs a token"
        taken, takes = _inputs(before), _inputs(now)
        yield from _newly_required(taken, takes, where)
        yield from _lost_parts(taken, takes, inputs, where)
        yield from _lost_parts(before["responses"], now["responses"], outputs, where)


def _operations(document):
    paths = document["paths"]
    return {f"{method.upper()} {path}": each for path in paths for method, each in paths[path].items()}


def _inputs(operation):
    named = {f"{each['in']} {each['name']}": each for each in operation.get("parameters", ())}
    return named | ({"body": operation["requestBody"]} if "requestBody" in operation else {})


def _lost_parts(old, new, schemas, where):
    """Parameters, bodies or responses, and the media types in them."""
    for place, before, now in _paired(old, new, where):
        if now is None:
            yield f"{place}: has gone"
        else:
            yield from schemas.lost(before.get("schema", {}), now.get("schema", {}), place)
            yield from _lost_parts(before.get("content", {}), now.get("content", {}), schemas, place)


def lost_from_commands(old, new):
    """Both map a command to its inputs: each spelling of a flag, and each argument by its place."""
    for where, before, now in _paired(old, new, ""):
        if now is None:
            yield f"{where}: has gone"
            continue
        yield from _newly_required(before, now, where)
        for place, took, takes in _paired(before, now, where):
            if takes is None:
                yield f"{place}: has gone"
            elif not _takes_all(took, takes):
                yield f"{place}: takes {takes}, not {took}"


def _takes_all(old, new):
    if old["repeats"] and not new["repeats"]:
        return False
    if "switch" in (old["takes"], new["takes"]) or new["takes"] == "text":
        return (old["takes"] == "switch") == (new["takes"] == "switch")
    if isinstance(old["takes"], list) and isinstance(new["takes"], list):
        return set(old["takes"]) <= set(new["takes"])
    return old["takes"] == new["takes"] or (old["takes"], new["takes"]) == ("integer", "number")


def describe_names(names):
    """Names are written `module:attribute.attribute`. One that has gone is left out."""
    found = {}
    for name in names:
        module, path = name.split(":")
        try:
            value = importlib.import_module(module)
            for step in path.split("."):
                value = getattr(value, step)
        except (ImportError, AttributeError):
            continue
        found[name] = describe(value)
    return found


def describe(value):
    if hasattr(value, "model_json_schema"):
        return {"schema": value.model_json_schema()}
    if dataclasses.is_dataclass(value):
        return {"fields": [each.name for each in dataclasses.fields(value)], "parameters": _parameters(value)}
    return {"parameters": _parameters(value)} if inspect.isroutine(value) else {}


def _parameters(function):
    return {
        each.name: {
            "required": each.default is each.empty
            and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD),
            "place": place if each.kind <= each.POSITIONAL_OR_KEYWORD else None,
            "by_name": each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY),
        }
        for place, each in enumerate(inspect.signature(function).parameters.values())
    }


def lost_from_names(old, new):
    for where, before, now in _paired(old, new, ""):
        if now is None or before.keys() - now.keys():
            yield f"{where}: has gone, or is another kind of thing"
            continue
        if "schema" in before:
            schemas = before["schema"], now["schema"]
            yield from Schemas(*schemas, INPUT).lost(*schemas, where)
        yield from (
            f"{where} {name}: has gone" for name in before.get("fields", ()) if name not in now["fields"]
        )
        if "parameters" in before:
            yield from _newly_required(before["parameters"], now["parameters"], where)
            for place, was, has in _paired(before["parameters"], now["parameters"], where):
                if has is None or was["place"] not in (None, has["place"]) or was["by_name"] > has["by_name"]:
                    yield f"{place}: cannot be passed as before"

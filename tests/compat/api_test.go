package compat

import (
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// publicPackages loads what the compiler has made of the packages that others may import.
func publicPackages(t *testing.T) (packages []*types.Package) {
	exports, paths := map[string]string{}, []string{}
	const format = `{{.ImportPath}}|{{.Export}}|{{.Name}}|{{.DepOnly}}|{{join .GoFiles "|"}}`
	for line := range strings.Lines(string(output(t, "go", "list", "-export", "-deps", "-f", format, "./..."))) {
		columns := strings.Split(strings.TrimSpace(line), "|")
		path, files := columns[0], columns[4:]
		exports[path] = columns[1]
		public := columns[2] != "main" && columns[3] == "false" && files[0] != "" && !strings.Contains(path+"/", "/internal/")
		if public {
			paths = append(paths, path)
		}
	}
	loader := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	for _, path := range paths {
		loaded, err := loader.Import(path)
		require.NoError(t, err)
		packages = append(packages, loaded)
	}
	return packages
}

// api writes Go declarations down as text, which unlike export data outlives the compiler's version.
type api struct {
	promises
	// names holds what each of the module's types is called. One that has moved behind an
	// alias keeps the name under which it was promised.
	names map[*types.TypeName]string
}

func (p promises) goAPI(packages []*types.Package, promised promises) {
	a, objects := api{p, map[*types.TypeName]string{}}, []types.Object{}
	for _, pkg := range packages {
		for _, name := range pkg.Scope().Names() {
			if token.IsExported(name) {
				objects = append(objects, pkg.Scope().Lookup(name))
			}
		}
	}
	for _, onlyPromised := range []bool{true, false} {
		for _, object := range objects {
			_, isType := object.(*types.TypeName)
			named, isNamed := types.Unalias(object.Type()).(*types.Named)
			if isType && isNamed && a.names[named.Obj()] == "" && (!onlyPromised || promised["go type "+fullName(object)]) {
				a.names[named.Obj()] = fullName(object)
			}
		}
	}
	for _, object := range objects {
		name := fullName(object)
		switch object := object.(type) {
		case *types.Const:
			a.add("go const %s %s = %s", name, a.text(object.Type()), object.Val().ExactString())
		case *types.Var:
			a.add("go var %s %s", name, a.text(object.Type()))
		case *types.Func:
			a.add("go func %s%s", name, a.signature(object.Signature()))
		case *types.TypeName:
			a.describe(name, types.Unalias(object.Type()))
		}
	}
}

func fullName(object types.Object) string {
	return strings.TrimPrefix(object.Pkg().Path(), module+"/") + "." + object.Name()
}

func (a api) describe(name string, t types.Type) {
	a.add("go type %s", name)
	if types.Comparable(t) {
		a.add("go type %s is comparable", name)
	}
	switch underlying := t.Underlying().(type) {
	case *types.Struct:
		a.fields(name, underlying)
	case *types.Interface:
		// Whoever implements an interface is broken by a new method too.
		var methods []string
		sealed := false
		for method := range underlying.Methods() {
			methods, sealed = append(methods, method.Name()), sealed || !method.Exported()
		}
		if !sealed {
			a.add("go type %s needs only %s", name, strings.Join(methods, ", "))
		}
	default:
		a.add("go type %s is %s", name, a.text(underlying))
	}
	for prefix, receiver := range map[string]types.Type{"": t, "*": types.NewPointer(t)} {
		for method := range types.NewMethodSet(receiver).Methods() {
			if method.Obj().Exported() {
				a.add("go method (%s%s) %s%s", prefix, name, method.Obj().Name(), a.signature(method.Type().(*types.Signature)))
			}
		}
	}
}

func (a api) fields(name string, s *types.Struct) {
	for i := range s.NumFields() {
		field := s.Field(i)
		inner, isStruct := field.Type().Underlying().(*types.Struct)
		if isStruct && field.Embedded() {
			a.fields(name, inner)
		}
		if !field.Exported() {
			continue
		}
		a.add("go field %s.%s %s", name, field.Name(), a.text(field.Type()))
		for _, format := range []string{"json", "yaml", "unit"} {
			key, _, _ := strings.Cut(reflect.StructTag(s.Tag(i)).Get(format), ",")
			if key != "" && key != "-" {
				a.add("%s of %s.%s is %s", format, name, field.Name(), key)
			}
		}
	}
}

// signature leaves out the parameters' names, which no caller sees.
func (a api) signature(s *types.Signature) string {
	list := func(tuple *types.Tuple) string {
		var items []string
		for v := range tuple.Variables() {
			items = append(items, a.text(v.Type()))
		}
		return strings.Join(items, ", ")
	}
	params := list(s.Params())
	if s.Variadic() {
		params += "..."
	}
	return strings.TrimSuffix("("+params+") ("+list(s.Results())+")", " ()")
}

func (a api) text(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Pointer:
		return "*" + a.text(t.Elem())
	case *types.Slice:
		return "[]" + a.text(t.Elem())
	case *types.Map:
		return "map[" + a.text(t.Key()) + "]" + a.text(t.Elem())
	case *types.Signature:
		return "func" + a.signature(t)
	case *types.Named:
		name, object := "", t.Obj()
		switch {
		case object.Pkg() == nil:
			return object.Name()
		case !strings.HasPrefix(object.Pkg().Path(), module):
			name = fullName(object)
		case a.names[object] == "":
			// Nobody can name this type, so it may move, but its members are in reach.
			a.names[object] = "hidden." + object.Name()
			a.describe(a.names[object], t.Origin())
			fallthrough
		default:
			name = a.names[object]
		}
		for argument := range t.TypeArgs().Types() {
			name += "[" + a.text(argument) + "]"
		}
		return name
	default:
		return types.TypeString(t, (*types.Package).Name)
	}
}

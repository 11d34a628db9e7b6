package layout

import (
	"go/ast"
	"go/parser"
	"go/types"
	"path"
	"reflect"
	"slices"
	"strings"
	"testing"

	"groundlink/internal/testenv"
)

// The API's generated code is left to buf breaking.
func TestExportedNamesAndKeysAreKept(t *testing.T) {
	var names []string
	for folder, files := range sources(t, parser.ParseComments) {
		for _, file := range slices.DeleteFunc(files, ast.IsGenerated) {
			for _, key := range keys(file) {
				names = append(names, "key "+path.Base(folder)+": "+key)
			}
			if file.Name.Name != "main" && !slices.Contains(strings.Split(folder, "/"), "internal") {
				for _, name := range exported(file) {
					names = append(names, folder+": "+name)
				}
			}
		}
	}
	testenv.Keeps(t, names)
}

// keys lists what station files and profiles may set.
func keys(file *ast.File) (found []string) {
	for node := range ast.Preorder(file) {
		if field, is := node.(*ast.Field); is && field.Tag != nil {
			tag := reflect.StructTag(strings.Trim(field.Tag.Value, "`")).Get("yaml")
			if key, _, _ := strings.Cut(tag, ","); key != "" && key != "-" {
				found = append(found, key)
			}
		}
	}
	return found
}

func exported(file *ast.File) (found []string) {
	for _, declaration := range file.Decls {
		switch d := declaration.(type) {
		case *ast.FuncDecl:
			if owner := receiver(d); d.Name.IsExported() && (owner == "" || ast.IsExported(owner)) {
				found = append(found, owner+d.Name.Name+" "+spell(d.Type))
			}
		case *ast.GenDecl:
			for _, spec := range d.Specs {
				found = append(found, declared(spec)...)
			}
		}
	}
	return found
}

func receiver(method *ast.FuncDecl) string {
	if method.Recv == nil {
		return ""
	}
	return strings.TrimPrefix(types.ExprString(method.Recv.List[0].Type), "*") + "."
}

func declared(spec ast.Spec) (found []string) {
	switch s := spec.(type) {
	case *ast.ValueSpec:
		for _, name := range s.Names {
			if name.IsExported() {
				found = append(found, name.Name)
			}
		}
	case *ast.TypeSpec:
		if !s.Name.IsExported() {
			return nil
		}
		// A struct may gain fields. An interface is spelt whole, since a new method breaks those who implement it.
		structure, is := s.Type.(*ast.StructType)
		if !is {
			return []string{s.Name.Name + " " + spell(s.Type)}
		}
		found = append(found, s.Name.Name+" struct")
		for _, field := range structure.Fields.List {
			if len(field.Names) == 0 {
				found = append(found, s.Name.Name+" embeds "+spell(field.Type))
			}
			for _, name := range field.Names {
				if name.IsExported() {
					found = append(found, s.Name.Name+"."+name.Name+" "+spell(field.Type))
				}
			}
		}
	}
	return found
}

// spell leaves out the names of parameters, which callers do not see.
func spell(kind ast.Expr) string {
	for node := range ast.Preorder(kind) {
		if function, is := node.(*ast.FuncType); is {
			function.Params, function.Results = unnamed(function.Params), unnamed(function.Results)
		}
	}
	return types.ExprString(kind)
}

func unnamed(fields *ast.FieldList) *ast.FieldList {
	if fields == nil {
		return nil
	}
	bare := &ast.FieldList{}
	for _, field := range fields.List {
		for range max(1, len(field.Names)) {
			bare.List = append(bare.List, &ast.Field{Type: field.Type})
		}
	}
	return bare
}

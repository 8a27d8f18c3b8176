package main

import (
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// The gate lays this file over cmd/pi2, because the help shows neither types nor hidden flags.
func init() {
	register(func() *cobra.Command {
		return &cobra.Command{Use: "list-flags", Hidden: true, Run: func(cmd *cobra.Command, _ []string) { listFlags(cmd.Root()) }}
	})
}

func listFlags(parent *cobra.Command) {
	for _, cmd := range parent.Commands() {
		if cmd.Name() == "list-flags" || cmd.Name() == "completion" || cmd.Name() == "help" {
			continue
		}
		fmt.Println("command", cmd.CommandPath())
		cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
			fmt.Printf("flag %s --%s %s, default %q, bare %q\n", cmd.CommandPath(), f.Name, f.Value.Type(), f.DefValue, f.NoOptDefVal)
			if f.Shorthand != "" {
				fmt.Printf("flag %s -%s is --%s\n", cmd.CommandPath(), f.Shorthand, f.Name)
			}
		})
		listFlags(cmd)
	}
}

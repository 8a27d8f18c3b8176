//go:build !unix

package main

func stayFrugal() {}

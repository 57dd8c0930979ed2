package cli

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"gamenet.dev/gamenet/internal/server"
	"gamenet.dev/gamenet/internal/server/auth"
	"gamenet.dev/gamenet/internal/server/store"
)

// withDatabase works on a server's database, whether or not the server runs. It creates none.
func withDatabase(cmd *cobra.Command, dir string, do func(*store.Store) error) error {
	path := filepath.Join(dir, server.DatabaseName)
	if _, err := os.Stat(path); err != nil {
		return fmt.Errorf("--data-dir: %w", err)
	}
	db, err := store.Open(cmd.Context(), path)
	if err != nil {
		return err
	}
	return errors.Join(do(db), db.Close())
}

func newServeBackup() *cobra.Command {
	var dir string
	cmd := &cobra.Command{
		Use:     "backup FILE --data-dir FOLDER",
		Short:   "Copy the server's database into a new file, also while it runs",
		Long:    "With - it goes to standard output. `gamenet serve restore` puts it back.",
		Example: "  gamenet serve backup monday.db --data-dir records",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return withDatabase(cmd, dir, func(db *store.Store) error {
				if args[0] != "-" {
					return db.Backup(cmd.Context(), args[0])
				}
				return withScratchFile(dir, func(path string) error {
					if err := db.Backup(cmd.Context(), path); err != nil {
						return err
					}
					file, err := os.Open(path)
					if err != nil {
						return err
					}
					defer file.Close()
					_, err = io.Copy(cmd.OutOrStdout(), file)
					return err
				})
			})
		},
	}
	addDataDir(cmd, &dir)
	return cmd
}

// withScratchFile gives do a path for a copy of the database. It is in the data folder, as a pod has little room elsewhere.
func withScratchFile(dir string, do func(path string) error) error {
	scratch, err := os.MkdirTemp(dir, "copy-")
	if err != nil {
		return err
	}
	return errors.Join(do(filepath.Join(scratch, server.DatabaseName)), os.RemoveAll(scratch))
}

func newServeRestore() *cobra.Command {
	var dir string
	cmd := &cobra.Command{
		Use:     "restore FILE --data-dir FOLDER",
		Short:   "Fill a new server's database from a backup, also while it runs",
		Long:    "With - it reads standard input. It leaves a database that has stays or people as it is, and says so.",
		Example: "  gamenet serve restore monday.db --data-dir records",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			in := cmd.InOrStdin()
			if args[0] != "-" {
				file, err := os.Open(args[0])
				if err != nil {
					return err
				}
				defer file.Close()
				in = file
			}
			err := withDatabase(cmd, dir, func(db *store.Store) error {
				return withScratchFile(dir, func(path string) error {
					if err := copyToFile(path, in); err != nil {
						return err
					}
					return db.Restore(cmd.Context(), path)
				})
			})
			if errors.Is(err, store.ErrNotBlank) {
				_, err = fmt.Fprintln(cmd.OutOrStdout(), store.ErrNotBlank)
			}
			return err
		},
	}
	addDataDir(cmd, &dir)
	return cmd
}

func copyToFile(path string, in io.Reader) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	size, err := io.Copy(file, in)
	if err == nil && size == 0 {
		err = errors.New("the backup is empty")
	}
	return errors.Join(err, file.Close())
}

func newServeLogin() *cobra.Command {
	var dir string
	cmd := &cobra.Command{
		Use:     "login NAME --data-dir FOLDER",
		Short:   "Add a login for the owner's pages, or replace a forgotten password",
		Long:    "It asks for the password, or reads it from standard input.",
		Example: "  gamenet serve login caretaker --data-dir records",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			name := strings.TrimSpace(args[0])
			if err := auth.CheckName("name", name); err != nil {
				return err
			}
			return withDatabase(cmd, dir, func(db *store.Store) error {
				password, err := readPassword(cmd)
				if err != nil {
					return err
				}
				hash, err := auth.HashPassword(password)
				if err == nil {
					err = db.SetLogin(cmd.Context(), name, hash)
				}
				if err != nil {
					return err
				}
				return db.AddEvents(cmd.Context(), store.Event{At: time.Now(), Kind: store.Changed, Actor: "command line", Text: "Set the password of " + name + "."})
			})
		},
	}
	addDataDir(cmd, &dir)
	return cmd
}

func readPassword(cmd *cobra.Command) (string, error) {
	if file, ok := cmd.InOrStdin().(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		cmd.PrintErr("Password: ")
		defer cmd.PrintErrln()
		password, err := term.ReadPassword(int(file.Fd()))
		return string(password), err
	}
	line, err := bufio.NewReader(io.LimitReader(cmd.InOrStdin(), 4<<10)).ReadString('\n')
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return strings.TrimRight(line, "\r\n"), err
}

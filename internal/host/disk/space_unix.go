//go:build unix

package disk

import "golang.org/x/sys/unix"

// SpaceAt returns the free and total space of the file system which holds a folder.
func SpaceAt(folder string) (Space, error) {
	var stat unix.Statfs_t
	if err := unix.Statfs(folder, &stat); err != nil {
		return Space{}, err
	}
	block := int64(stat.Bsize)
	return Space{Free: int64(stat.Bavail) * block, Total: int64(stat.Blocks) * block}, nil
}

package disk

import "golang.org/x/sys/windows"

// SpaceAt returns the free and total space of the file system which holds a folder.
func SpaceAt(folder string) (Space, error) {
	name, err := windows.UTF16PtrFromString(folder)
	if err != nil {
		return Space{}, err
	}
	var free, total uint64
	err = windows.GetDiskFreeSpaceEx(name, &free, &total, nil)
	return Space{Free: int64(free), Total: int64(total)}, err
}

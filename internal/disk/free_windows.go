package disk

import "golang.org/x/sys/windows"

func free(dir string) (available uint64, known bool) {
	name, err := windows.UTF16PtrFromString(dir)
	if err == nil {
		err = windows.GetDiskFreeSpaceEx(name, &available, nil, nil)
	}
	return available, err == nil
}

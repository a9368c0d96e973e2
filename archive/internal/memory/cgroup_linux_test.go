package memory

import (
	"testing"
	"testing/fstest"
)

func TestLinuxAvailable(t *testing.T) {
	const (
		machine  = 8000 << 10
		noLimit  = "9223372036854771712\n"
		mountsV2 = "20 1 8:1 / / rw - ext4 /dev/sda rw\n30 20 0:26 / /cg rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
		mountsV1 = mountsV2 + "31 20 0:27 / /cpu rw - cgroup cgroup rw,cpu\n32 20 0:28 / /mem rw - cgroup cgroup rw,blkio,memory\n"
		groupsV1 = "5:cpu:/other\n4:blkio,memory:/a/b\n0::/\n"
	)
	type files = map[string]string
	tests := []struct {
		name, groups, mounts string
		files                files
		want                 int64
	}{
		{"no groups", "", "", nil, machine},
		{"v2 without a limit", "0::/a/b\n", mountsV2, files{"cg/a/b/memory.max": "max\n"}, machine},
		{"v2 above the machine", "0::/a\n", mountsV2, files{"cg/a/memory.max": "99999999\n"}, machine},
		{"v2 own limit", "0::/a/b\n", mountsV2, files{"cg/a/b/memory.max": "5000\n", "cg/a/memory.max": "6000\n"}, 5000},
		{"v2 soft limit", "0::/a\n", mountsV2, files{"cg/a/memory.max": "5000\n", "cg/a/memory.high": "4000\n"}, 4000},
		{"v2 parent that others fill", "0::/a/b\n", mountsV2, files{
			"cg/a/b/memory.max": "5000\n", "cg/a/memory.max": "6000\n", "cg/a/memory.current": "5900\n",
			"cg/a/memory.stat": "anon 4900\ninactive_file 700\nactive_file 300\n",
		}, 1100},
		{"v2 over its limit", "0::/a\n", mountsV2, files{"cg/a/memory.high": "10\n", "cg/a/memory.current": "20\n"}, 0},
		{"v2 in a namespace", "0::/\n", mountsV2, files{"cg/memory.max": "3000\n"}, 3000},
		{"v2 outside its namespace", "0::/../x\n", mountsV2, files{"cg/memory.max": "3000\n", "cg/x/memory.max": "1\n"}, 3000},
		{"v1 without a limit", groupsV1, mountsV1, files{"mem/a/b/memory.limit_in_bytes": noLimit}, machine},
		{"v1 parent", groupsV1, mountsV1, files{
			"mem/a/b/memory.limit_in_bytes": noLimit, "mem/a/memory.limit_in_bytes": "2000\n", "mem/a/memory.usage_in_bytes": "900\n",
			"mem/a/memory.stat": "inactive_file 1\ntotal_inactive_file 400\n",
		}, 1500},
		{"v1 container with a hidden parent", groupsV1, `32 20 0:28 /a/b /my\040mem ro - cgroup cgroup rw,memory`, files{
			"my mem/memory.limit_in_bytes": noLimit, "my mem/memory.stat": "hierarchical_memory_limit 700\n",
		}, 700},
	}
	for _, test := range tests {
		root := fstest.MapFS{
			"proc/meminfo":        {Data: []byte("MemTotal:  16000 kB\nMemFree:  10 kB\nMemAvailable:    8000 kB\n")},
			"proc/self/cgroup":    {Data: []byte(test.groups)},
			"proc/self/mountinfo": {Data: []byte(test.mounts)},
		}
		for name, text := range test.files {
			root[name] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := linuxAvailable(root); got != test.want {
			t.Errorf("%s: got %d, want %d", test.name, got, test.want)
		}
	}
}

func TestThisMachineHasAFigure(t *testing.T) {
	if got := Available(); got <= 0 || got >= 1<<50 {
		t.Errorf("%d bytes are available", got)
	}
}

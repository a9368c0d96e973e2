package memory

import (
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
)

// A hierarchy names the files of one version of control groups.
type hierarchy struct {
	fileSystem string
	controller string   // as /proc/self/cgroup and the mount's options list it; version 2 lists none
	limits     []string // files
	usage      string   // a file
	// These are keys of memory.stat.
	cache          []string // the part of the usage that the kernel can take back
	inheritedLimit string   // the lowest limit of the groups above, which a container cannot see
}

var hierarchies = []hierarchy{
	{
		fileSystem: "cgroup", controller: "memory", limits: []string{"memory.limit_in_bytes"}, usage: "memory.usage_in_bytes",
		cache: []string{"total_active_file", "total_inactive_file"}, inheritedLimit: "hierarchical_memory_limit",
	},
	{
		fileSystem: "cgroup2", limits: []string{"memory.max", "memory.high"}, usage: "memory.current",
		cache: []string{"active_file", "inactive_file", "slab_reclaimable"},
	},
}

// linuxAvailable reads /proc and the control groups below root.
func linuxAvailable(root fs.FS) int64 {
	available := int64(unlimited)
	if kibibytes, ok := field(readText(root, "/proc/meminfo"), "MemAvailable:"); ok {
		available = kibibytes << 10
	}
	groups, mounts := readText(root, "/proc/self/cgroup"), readText(root, "/proc/self/mountinfo")
	for _, h := range hierarchies {
		if group, ok := h.ownGroup(groups); ok {
			return min(available, h.available(root, mounts, group)) // Only one hierarchy can have the memory controller.
		}
	}
	return available
}

// ownGroup finds the process's group in the text of /proc/self/cgroup.
func (h hierarchy) ownGroup(groups string) (group string, ok bool) {
	for line := range strings.SplitSeq(groups, "\n") {
		if parts := strings.SplitN(line, ":", 3); len(parts) == 3 && listed(parts[1], h.controller) {
			return parts[2], true
		}
	}
	return "", false
}

// available returns the least room that a group and those above it have left.
func (h hierarchy) available(root fs.FS, mounts, group string) int64 {
	top, below, ok := h.locate(mounts, group)
	if !ok {
		return unlimited
	}
	room := h.room(root, path.Join(top, below), h.inheritedLimit != "")
	for below != "/" {
		below = path.Dir(below)
		room = min(room, h.room(root, path.Join(top, below), false))
	}
	return room
}

// mountEscapes undoes the escapes in the paths of /proc/self/mountinfo.
var mountEscapes = strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)

// locate returns where the hierarchy is mounted, and the group's path below that, which starts with a slash. A container's
// mount may show only a part of the hierarchy. If no mount shows the group, the top of one stands in for it.
func (h hierarchy) locate(mounts, group string) (top, below string, ok bool) {
	for line := range strings.Lines(mounts) {
		before, after, _ := strings.Cut(line, " - ")
		mount, system := strings.Fields(before), strings.Fields(after)
		if len(mount) < 5 || len(system) < 3 || system[0] != h.fileSystem || h.controller != "" && !listed(system[2], h.controller) {
			continue
		}
		shown := strings.TrimSuffix(mountEscapes.Replace(mount[3]), "/")
		top, ok = mountEscapes.Replace(mount[4]), true
		if rest, found := strings.CutPrefix(group+"/", shown+"/"); found && !strings.HasPrefix(rest, "../") {
			return top, path.Clean("/" + rest), true
		}
	}
	return top, "/", ok
}

// room returns what the group in dir may still take.
func (h hierarchy) room(root fs.FS, dir string, inherit bool) int64 {
	// Version 1 shows the lack of a limit as the highest multiple of the page size.
	const noLimit = 1 << 62
	limit := int64(unlimited)
	for _, name := range h.limits {
		if value, ok := number(readText(root, dir+"/"+name)); ok {
			limit = min(limit, value)
		}
	}
	if limit >= noLimit && !inherit {
		return unlimited
	}
	stat := readText(root, dir+"/memory.stat")
	if value, ok := field(stat, h.inheritedLimit); ok {
		limit = min(limit, value)
	}
	used, _ := number(readText(root, dir+"/"+h.usage))
	for _, key := range h.cache {
		cached, _ := field(stat, key)
		used -= cached
	}
	return max(limit-max(used, 0), 0)
}

// readText returns nothing for a file that cannot be read, which then sets no limit.
func readText(root fs.FS, absolute string) string {
	text, _ := fs.ReadFile(root, strings.TrimPrefix(path.Clean(absolute), "/"))
	return string(text)
}

func listed(list, word string) bool { return slices.Contains(strings.Split(list, ","), word) }

// field returns the number after the key that starts a line.
func field(text, key string) (int64, bool) {
	for line := range strings.Lines(text) {
		if rest, found := strings.CutPrefix(line, key); found && strings.IndexAny(rest, " \t") == 0 {
			return number(strings.TrimSuffix(strings.TrimSpace(rest), " kB"))
		}
	}
	return 0, false
}

func number(text string) (int64, bool) {
	value, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64)
	if err != nil {
		return 0, false
	}
	return value, true
}

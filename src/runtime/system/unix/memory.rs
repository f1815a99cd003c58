//! How much memory the machine, the container and the shell allow.

use rustix::process::{Resource, getrlimit};
use std::fs::read_to_string;
use std::path::Path;

/// The least of what the machine, the container and the shell allow.
pub fn allowed_memory() -> Option<u64> {
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = cgroup_limits(&groups, Path::new("/sys/fs/cgroup"));
    physical_memory().into_iter().chain(limits).chain(address_limit()).min()
}

/// The lower of `ulimit -v` and `ulimit -d`. They count what is mapped, resident or not.
pub fn address_limit() -> Option<u64> {
    [Resource::As, Resource::Data].into_iter().filter_map(|it| getrlimit(it).current).min()
}

/// Sets up the allocator of the whole process. Call it before any thread starts.
pub fn tune_allocator() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        #[allow(unsafe_code)]
        // SAFETY: `mallopt` takes two integers, and only sets a parameter of the allocator.
        let set = |parameter, value| unsafe { libc::mallopt(parameter, value) };
        // Large blocks are mapped on their own, so that freeing one lowers the resident size.
        set(libc::M_MMAP_THRESHOLD, 256 << 10);
        // glibc would map 64 MiB for each thread, and use up the limit.
        if let Some(limit) = address_limit() {
            set(libc::M_ARENA_MAX, (limit >> 29).clamp(1, 1024) as libc::c_int);
        }
    }
}

/// Gives the heap's free pages back. glibc keeps those that lie below a block in use.
pub fn trim_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[allow(unsafe_code)]
    // SAFETY: `malloc_trim` takes an integer and the allocator's locks, and leaves blocks in use alone.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Only a hint: without huge pages a buffer is slower, not wrong.
pub fn prefer_huge_pages(_map: &memmap2::MmapMut) {
    #[cfg(target_os = "linux")]
    let _ = _map.advise(memmap2::Advice::HugePage);
}

#[cfg(not(target_os = "linux"))]
#[allow(unsafe_code)]
fn physical_memory() -> Option<u64> {
    // SAFETY: `sysconf` takes an integer, and only reads a setting.
    let setting = |name| u64::try_from(unsafe { libc::sysconf(name) }).ok();
    // A page has 16 KiB on Apple silicon.
    setting(libc::_SC_PHYS_PAGES)?.checked_mul(setting(libc::_SC_PAGESIZE)?)
}

/// A container may put its own figure in this file.
#[cfg(target_os = "linux")]
fn physical_memory() -> Option<u64> {
    let info = read_to_string("/proc/meminfo").ok()?;
    let total = info.lines().find_map(|line| line.strip_prefix("MemTotal:"))?;
    Some(total.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}

/// The limits of the control groups that `groups` lists as `/proc/self/cgroup` does, and of each
/// group above them, in either version. Past `memory.high` a process is slowed to a crawl.
fn cgroup_limits(groups: &str, mount: &Path) -> Vec<u64> {
    let mut limits = Vec::new();
    for line in groups.lines() {
        let (root, files, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => (mount.into(), &["memory.max", "memory.high"][..], group),
            [_, controllers, group] if controllers.split(',').any(|it| it == "memory") => {
                (mount.join(controllers), &["memory.limit_in_bytes"][..], group)
            }
            _ => continue,
        };
        for folder in Path::new(group.trim_start_matches('/')).ancestors() {
            let texts = files.iter().flat_map(|file| read_to_string(root.join(folder).join(file)));
            limits.extend(texts.filter_map(|text| text.trim().parse::<u64>().ok()));
        }
    }
    limits
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lowest(groups: &str, files: &[(&str, &str)]) -> Option<u64> {
        let mount = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = mount.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, format!("{text}\n")).unwrap();
        }
        cgroup_limits(groups, mount.path()).into_iter().min()
    }

    #[test]
    fn version_2_has_two_limits_in_each_group_up_to_the_root() {
        let unlimited = [("job/step/memory.max", "max"), ("job/step/memory.high", "max")];
        assert_eq!(lowest("0::/job/step\n", &unlimited), None);
        for name in ["job/step/memory.max", "job/step/memory.high", "job/memory.high", "memory.max"]
        {
            let others = [("job/memory.max", "900"), ("other/memory.max", "1"), (name, "500")];
            let files = [&unlimited[..], &others].concat();
            assert_eq!(lowest("0::/job/step\n", &files), Some(500), "{name}");
        }
    }

    #[test]
    fn version_1_has_its_limit_under_the_controller() {
        let files = [
            ("memory/memory.limit_in_bytes", "700"),
            ("memory/job/memory.limit_in_bytes", "600"),
            ("cpu,memory/job/memory.limit_in_bytes", "300"),
        ];
        assert_eq!(lowest("5:cpu:/other\n4:memory:/job\n0::/\n", &files), Some(600));
        assert_eq!(lowest("4:cpu,memory:/job\n", &files), Some(300));
        // A container sees its own group as the root, under the host's name for it.
        assert_eq!(lowest("4:memory:/docker/0123\n", &files), Some(700));
        assert_eq!(lowest("5:cpu:/job\nnonsense\n", &files), None);
    }
}

//! Writes small 32-bit ELF executables, for chips that the tests have no compiler for.

const HEADER_SIZE: u32 = 52;
const SEGMENT_HEADER_SIZE: u32 = 32;
const SECTION_HEADER_SIZE: u32 = 40;

fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// Each section has a name, an address and its bytes, and becomes a loadable segment. The last is the entry point.
pub fn elf_file(machine: u16, sections: &[(&str, u32, &[u8])]) -> Vec<u8> {
    use object::elf::{ET_EXEC, PF_R, PF_X, PT_LOAD, SHF_ALLOC, SHF_EXECINSTR, SHT_PROGBITS, SHT_STRTAB};

    let count = sections.len() as u32;
    let contents_start = HEADER_SIZE + count * SEGMENT_HEADER_SIZE;
    let mut segment_headers = Vec::new();
    let mut section_headers = vec![0; SECTION_HEADER_SIZE as usize];
    let mut contents = Vec::new();
    let mut names = vec![0];
    for &(name, address, bytes) in sections {
        let offset = contents_start + contents.len() as u32;
        let size = bytes.len() as u32;
        segment_headers.extend(words(&[PT_LOAD, offset, address, address, size, size, PF_R | PF_X, 4]));
        let flags = SHF_ALLOC | SHF_EXECINSTR;
        section_headers.extend(words(&[names.len() as u32, SHT_PROGBITS, flags, address, offset, size, 0, 0, 4, 0]));
        contents.extend(bytes);
        names.extend(name.bytes().chain([0]));
    }
    names.resize(names.len().next_multiple_of(4), 0);
    let names_start = contents_start + contents.len() as u32;
    section_headers.extend(words(&[0, SHT_STRTAB, 0, 0, names_start, names.len() as u32, 0, 0, 1, 0]));

    let entry = sections.last().map_or(0, |(_, address, _)| *address);
    let mut header = b"\x7fELF\x01\x01\x01\0\0\0\0\0\0\0\0\0".to_vec();
    header.extend([ET_EXEC, machine].into_iter().flat_map(u16::to_le_bytes));
    header.extend(words(&[1, entry, HEADER_SIZE, names_start + names.len() as u32, 0]));
    let sizes = [HEADER_SIZE, SEGMENT_HEADER_SIZE, count, SECTION_HEADER_SIZE, count + 2, count + 1];
    header.extend(sizes.into_iter().flat_map(|size| (size as u16).to_le_bytes()));
    [header, segment_headers, contents, names, section_headers].concat()
}

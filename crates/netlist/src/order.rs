/// Orders `0..count` so that each node follows all that it reads, with no recursion on depth.
///
/// `input(node, n)` gives the node's `n`th input, or `None` past the last.
///
/// # Errors
/// The nodes of a cycle, each reading the next and the last reading the first.
pub fn topological_order(
    count: usize,
    input: impl Fn(usize, usize) -> Option<usize>,
) -> Result<Vec<usize>, Vec<usize>> {
    #[derive(Clone, Copy, PartialEq)]
    enum Mark {
        New,
        OnPath,
        Done,
    }
    let mut marks = vec![Mark::New; count];
    let mut order = Vec::with_capacity(count);
    let mut path: Vec<(usize, usize)> = Vec::new();
    for root in 0..count {
        if marks[root] == Mark::New {
            marks[root] = Mark::OnPath;
            path.push((root, 0));
        }
        while let Some((node, visited)) = path.last_mut() {
            let Some(next) = input(*node, *visited) else {
                marks[*node] = Mark::Done;
                order.push(*node);
                path.pop();
                continue;
            };
            *visited += 1;
            match marks[next] {
                Mark::Done => {}
                Mark::New => {
                    marks[next] = Mark::OnPath;
                    path.push((next, 0));
                }
                Mark::OnPath => {
                    return Err(path.iter().map(|step| step.0).skip_while(|&node| node != next).collect());
                }
            }
        }
    }
    Ok(order)
}
